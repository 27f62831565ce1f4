// The page's view of the host's layout and system, which the relay keeps.
import type { HostKeyboard } from '../../../model/input/keymap.js';
import { Store } from '../store.js';
import { LayoutDialog, type Ask } from './paste/layout-dialog.js';

export class HostKeyboardSetting extends Store {
  /** Undefined unless the person is being asked. */
  dialog: LayoutDialog | undefined;
  private asking: Promise<HostKeyboard | undefined> | undefined;

  constructor(
    private readonly ask: Ask,
    /** As it was last heard of. Undefined until somebody has set it. */
    public current: HostKeyboard | undefined,
    /** The layout in this browser's storage, which is suggested unless it is the default, `us`. */
    private readonly stored: string,
  ) {
    super();
  }

  /** Asks the person if it is not set, which takes the focus. Undefined if they do not say. */
  async require(): Promise<HostKeyboard | undefined> {
    return this.current ?? (await this.refresh().catch(() => undefined)) ?? this.change();
  }

  /** Another browser, or `farcam ctl`, may have changed it. It rejects if the relay cannot be asked. */
  async refresh(): Promise<HostKeyboard | undefined> {
    const { layout, system, keymap } = (await this.ask('layout', { keymap: true })) as Partial<HostKeyboard>;
    return (this.current = layout && system && keymap ? { layout, system, keymap } : undefined);
  }

  /** Asks the person, whether or not it is set. Undefined if they leave it as it is. */
  change(): Promise<HostKeyboard | undefined> {
    const { layout = this.stored === 'us' ? '' : this.stored, system = '' } = this.current ?? {};
    this.dialog ??= new LayoutDialog(this.ask, () => this.refresh(), layout, system);
    return (this.asking ??= this.dialog
      .open()
      .then((saved) => (saved ? this.current : undefined))
      .finally(() => (this.asking = this.dialog = undefined)));
  }
}
