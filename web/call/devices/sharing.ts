// Puts a window or a tab in the camera's place, and takes it away again.
import type { CaptureStage } from '../../../actors/client/capture/capture-stage.js';
import { messageOf } from '../../../model/errors.js';
import { Store } from '../store.js';
import { askForDisplay } from './shared-display.js';
import { DISPLAY, type PageSources } from './sources.js';

export class Sharing extends Store {
  /** Why the last try failed. */
  trouble = '';

  constructor(
    private readonly sources: PageSources,
    /** Undefined outside a call. */
    private readonly capture: () => CaptureStage | undefined,
  ) {
    super();
  }

  get active(): boolean {
    return this.sources.display !== undefined;
  }

  async start(): Promise<void> {
    this.trouble = '';
    const capture = this.capture();
    const display = await askForDisplay().catch((error) => void (this.trouble = messageOf(error)));
    if (!display) return;
    // The call may have ended while the user chose.
    if (!capture || capture !== this.capture()) return display.stop();
    this.sources.display?.stop();
    this.sources.display = display;
    display.onended = () => this.stop();
    capture.choose({ camera: DISPLAY });
    capture.pauseCamera(false);
  }

  /** The camera comes back only if it was on. */
  stop(): void {
    const { sources } = this;
    const { camera, cameraOff } = sources.preferences;
    this.trouble = '';
    if (!sources.display) return;
    sources.display.stop();
    sources.display = undefined;
    // The pause takes the window from the host at once. A camera may be slow to open, or never open.
    this.capture()?.pauseCamera(true);
    this.capture()?.choose({ camera });
    this.capture()?.pauseCamera(cameraOff);
  }
}
