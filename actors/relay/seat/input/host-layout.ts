import type { Handlers } from '../../../../config/commands/commands.js';
import { buildKeyTable, loadKeymap } from '../../../../config/layouts/build-keymap.js';
import type { KeyboardSetting, KeyboardStorage } from '../../../../config/stores/host-keyboard-store.js';
import { listLayouts, readTables } from '../../../../config/layouts/tables.js';
import { attempt, UsageError } from '../../../../model/errors.js';
import type { HostKeyboard, KeyTable } from '../../../../model/input/keymap.js';
import { NO_LAYOUT } from '../../../../model/input/paste-text.js';

/** The one setting that names the host's layout and system. The tables are read when it is first used. */
export class HostLayout {
  readonly handlers: Partial<Handlers<'relay'>> = {
    layout: ({ keymap }) => this.report(keymap),
    'set-layout': (setting) => this.set(setting),
    layouts: () => ({
      layouts: Object.fromEntries(
        listLayouts(readTables()).map(({ name, description }) => [name, description]),
      ),
    }),
  };
  private setting: KeyboardSetting | undefined;
  private loaded: HostKeyboard | undefined;
  private saving: Promise<unknown> = Promise.resolve();

  /** `known` is for a host whose layout needs no asking, as the stand-in's. */
  constructor(
    private readonly storage: KeyboardStorage | undefined,
    known?: KeyboardSetting,
  ) {
    this.setting = known ?? storage?.load();
  }

  /** Undefined until it is set, and if it names a layout that this release lacks. */
  get current(): HostKeyboard | undefined {
    const { setting } = this;
    return (this.loaded ??=
      setting && attempt(() => ({ ...setting, keymap: loadKeymap(setting.layout, setting.system) })));
  }

  /** An empty name means the host's own. Any other layout is taken to be on the host's system. */
  tableFor(layout: string): KeyTable {
    const { current } = this;
    if (current && (layout === '' || layout === current.layout)) return current.keymap;
    if (layout === '') throw new UsageError(NO_LAYOUT);
    return buildKeyTable(readTables(), layout, current?.system);
  }

  private report(withKeymap = false) {
    const { layout = null, system = null, keymap = null } = this.current ?? {};
    return { layout, system, ...(withKeymap && { keymap }) };
  }

  /** One after another, so that the file ends as the last reply says. */
  private set({ layout, system }: KeyboardSetting): Promise<object> {
    const change = async () => {
      const keymap = loadKeymap(layout, system);
      await this.storage?.save({ layout, system });
      this.setting = { layout, system };
      this.loaded = { layout, system, keymap };
      return this.report();
    };
    return (this.saving = this.saving.then(change, change));
  }
}
