// The page's view of the host's layout and system, which the relay keeps.
import type { HostKeyboard, HostSystem } from '../../../model/input/keymap.js';
import type { Preferences } from '../preferences.js';
import type { Session } from '../connect/relay-connection.js';
import { askForLayout } from './paste/layout-dialog.js';

interface Asker {
  readonly session: Session;
  readonly preferences: Preferences;
  ask(command: string, body?: object): Promise<Record<string, unknown>>;
}

export class HostKeyboardSetting {
  /** As it was last heard of. Undefined until somebody has set it. */
  current: HostKeyboard | undefined;
  private asking: Promise<HostKeyboard | undefined> | undefined;

  constructor(private readonly seat: Asker) {
    this.current = seat.session.hostKeyboard;
  }

  /** Asks the person if it is not set, which takes the focus. Undefined if they do not say. */
  async require(): Promise<HostKeyboard | undefined> {
    return this.current ?? (await this.refresh().catch(() => undefined)) ?? this.change();
  }

  /** Another browser, or `farcam ctl`, may have changed it. It rejects if the relay cannot be asked. */
  async refresh(): Promise<HostKeyboard | undefined> {
    const { layout, system, keymap } = (await this.seat.ask('layout', {
      keymap: true,
    })) as Partial<HostKeyboard>;
    return (this.current = layout && system && keymap ? { layout, system, keymap } : undefined);
  }

  /** Asks the person, whether or not it is set. Undefined if they leave it as it is. */
  change(): Promise<HostKeyboard | undefined> {
    const { seat, current } = this;
    // An earlier page kept a layout for each browser. Its default was `us`, so only another is somebody's choice.
    const earlier = seat.preferences.layout === 'us' ? undefined : seat.preferences.layout;
    return (this.asking ??= askForLayout({
      layout: current?.layout ?? earlier,
      system: current?.system,
      list: async () => (await seat.ask('layouts')).layouts as Record<string, string>,
      save: async (layout: string, system: HostSystem) => {
        await seat.ask('set-layout', { layout, system });
        await this.refresh();
      },
    })
      .then((saved) => (saved ? this.current : undefined))
      .finally(() => (this.asking = undefined)));
  }
}
