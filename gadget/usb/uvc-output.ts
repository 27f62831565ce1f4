import { ReplaySubject } from 'rxjs';
import { VideoDevice } from '../../media/linux/video-device.js';
import { codeOf, DeviceMissingError, FarcamError, messageOf } from '../../model/errors.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import type { Log, VideoDemand, VideoOutput, WriteResult } from '../../model/ports.js';
import { bytesPerSecond } from './blueprint.js';
import { UDC_CLASS } from './controllers.js';
import { fpsOf, modesOf, readDescriptors } from './descriptors.js';
import type { Gadget } from './gadget.js';
import { attribute } from './sysfs.js';
import { UvcControls, type Negotiated } from './uvc-controls.js';
import { UvcResponder } from './uvc-responder.js';

const FULL_SPEED_PACKET_BYTES = 1023;

/** The gadget's camera. Its host chooses the mode, and whether to watch. */
export class UvcOutput implements VideoOutput {
  readonly demand$ = new ReplaySubject<VideoDemand>(1);
  private responder: UvcResponder | undefined;
  private negotiated: Negotiated | undefined;
  private trouble = 'The USB camera is not open.';
  private busRate = Infinity;

  constructor(
    private readonly gadget: Gadget,
    private readonly log: Log,
  ) {}

  /** A node that works stays open, since closing it would unplug the whole gadget. */
  async open(wanted: VideoMode): Promise<void> {
    if (this.responder) return;
    const { gadget } = this;
    const descriptors = readDescriptors(gadget.requireFunction('uvc'));
    const [node] = gadget.devices('video4linux');
    if (!node) throw new DeviceMissingError(`The USB gadget "${gadget.name}" has no video node yet.`);
    const speed = `${UDC_CLASS}/${gadget.controller}/current_speed`;
    const controls = new UvcControls(descriptors, () =>
      attribute(speed) === 'full-speed'
        ? Math.min(descriptors.packetBytes, FULL_SPEED_PACKET_BYTES)
        : descriptors.packetBytes,
    );
    const frame = descriptors.frames.find(
      ({ width, height }) => width === wanted.width && height === wanted.height,
    );
    controls.committed = controls.negotiate(frame?.index ?? 0, frame ? 1e7 / wanted.fps : 0);
    if (!modesOf(descriptors).some((mode) => formatMode(mode) === formatMode(wanted))) {
      this.log(
        'warn',
        `The gadget does not offer ${formatMode(wanted)}, and its descriptors beat --mode.`,
        'uvc-mode',
      );
    }
    this.busRate = bytesPerSecond(descriptors.packetBytes);

    const device = await VideoDevice.open(`/dev/${node}`, 'output');
    try {
      this.responder = new UvcResponder(device, controls, {
        changed: (negotiated, streaming) => this.announce(negotiated, streaming),
        broke: (error) => this.broke(error),
      });
    } catch (error) {
      await device.close();
      if (codeOf(error) !== 'EBUSY') throw error;
      throw new DeviceMissingError(
        `Another program already serves the USB camera at /dev/${node}. Stop that one.`,
      );
    }
    this.announce(controls.committed, false);
  }

  leadUs(bytes: number): number {
    return (bytes * 1e6) / this.busRate;
  }

  write(jpeg: Uint8Array): WriteResult {
    if (!this.responder) throw new FarcamError(this.trouble);
    try {
      return this.responder.write(jpeg);
    } catch {
      // The host has gone from under the stream. The event that says so is on its way.
      return 'busy';
    }
  }

  async close(): Promise<void> {
    const { responder } = this;
    this.responder = undefined;
    await responder?.close();
  }

  private broke(error: unknown): void {
    this.responder = undefined;
    this.trouble =
      codeOf(error) === 'ENODEV'
        ? 'The USB gadget was unbound.'
        : `The USB camera failed: ${messageOf(error)}.`;
    if (this.negotiated) this.announce(this.negotiated, false);
  }

  private announce(negotiated: Negotiated, watching: boolean): void {
    const { width, height, maxBytes } = (this.negotiated = negotiated).frame;
    this.demand$.next({
      mode: { width, height, fps: fpsOf(negotiated.interval) },
      watching,
      maxFrameBytes: maxBytes,
    });
  }
}
