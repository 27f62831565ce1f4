// Asks which layout and system the host has.
import { html, nothing } from 'lit-html';
import { messageOf } from '../../../../model/errors.js';
import { isMacVariant, SYSTEM_NAMES, type HostSystem } from '../../../../model/input/keymap.js';
import { drawNow, Store } from '../../store.js';
import { elements, keepAs } from '../../view-state.js';
import { options, valueOf } from '../../widgets.js';

const WHERE: Record<HostSystem | '', string> = {
  '': '',
  windows: 'Windows shows it beside the clock, or with Win+Space.',
  macos: 'A Mac shows it in the menu bar, or in System Settings under Keyboard.',
  linux: 'Linux shows it in the top bar or the tray, or in its settings under Keyboard.',
};

/** Runs a command of the seat on the relay. It resolves with the reply's fields, and rejects with a refusal. */
export type Ask = (command: string, body?: object) => Promise<Record<string, unknown>>;

/** Variants come after the main layouts, of which a Mac's own come first for a Mac. */
function layoutOptions(layouts: Record<string, string>, system: string, chosen: string) {
  const groupOf = (name: string): string =>
    system === 'macos' && isMacVariant(name) ? 'For a Mac' : name.includes('(') ? 'Variants' : 'Layouts';
  return ['For a Mac', 'Layouts', 'Variants'].map((label) => {
    const names = Object.keys(layouts).filter((name) => groupOf(name) === label);
    const choices = names.map((name) => [name, `${layouts[name]}: ${name}`] as const);
    return names.length > 0 ? html`<optgroup label=${label}>${options(choices, chosen)}</optgroup>` : nothing;
  });
}

export class LayoutDialog extends Store {
  /** The description of each name. */
  private layouts: Record<string, string> | undefined;
  private saving = false;
  private trouble = '';

  constructor(
    private readonly ask: Ask,
    private readonly saved: () => Promise<unknown>,
    private layout: string,
    private system: HostSystem | '',
  ) {
    super();
  }

  /** Resolves with whether an answer was saved. The page's template must hold `view()` by now. */
  open(): Promise<boolean> {
    this.ask('layouts').then(({ layouts }) => (this.layouts = layouts as Record<string, string>), this.fail);
    drawNow();
    const dialog = elements.layoutDialog;
    dialog.showModal();
    return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === 'saved')));
  }

  view() {
    const { layouts, layout, system } = this;
    // Escape closes this, and neither the panel behind it nor full screen.
    const keepKeys = (event: Event): void => event.stopPropagation();
    return html`<dialog id="layout-dialog" aria-labelledby="layout-title" ${keepAs('layoutDialog')} @keydown=${keepKeys}>
      <form class="column" @submit=${this.save}>
        <h2 id="layout-title">Which keyboard does the host expect?</h2>
        <p>Text is typed key by key, so the host’s layout counts, and not yours. The relay keeps the answer.</p>
        <label>The host’s system
          <select id="host-system" required @change=${(event: Event) => (this.system = valueOf(event) as HostSystem)}>
            ${options(Object.entries({ '': 'Choose…', ...SYSTEM_NAMES }), system)}
          </select>
        </label>
        <label>The host’s keyboard layout
          <select id="host-layout" required @change=${(event: Event) => (this.layout = valueOf(event))}>
            <option value="">${layouts ? 'Choose…' : 'Loading…'}</option>
            ${layouts && layoutOptions(layouts, system, layout)}
          </select>
        </label>
        <p class="note">${WHERE[system]}</p>
        <p id="layout-trouble" role="alert">${this.trouble}</p>
        <div class="choices">
          <button type="button" @click=${() => elements.layoutDialog.close()}>Cancel</button>
          <button id="save-layout" class="primary" ?disabled=${this.saving}>Save</button>
        </div>
      </form>
    </dialog>`;
  }

  private readonly fail = (error: unknown): void => void (this.trouble = messageOf(error));

  private readonly save = (event: Event): void => {
    const dialog = elements.layoutDialog;
    event.preventDefault();
    this.saving = true;
    this.ask('set-layout', { layout: this.layout, system: this.system })
      .then(this.saved)
      .then(() => dialog.close('saved'), this.fail)
      .finally(() => (this.saving = false));
  };
}
