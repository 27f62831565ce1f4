// Asks which layout and system the host has.
import { messageOf } from '../../../../model/errors.js';
import { HOST_SYSTEMS, isMacVariant, SYSTEM_NAMES, type HostSystem } from '../../../../model/input/keymap.js';
import { byId, element, setText } from '../../../common/dom.js';

const WHERE: Record<HostSystem | '', string> = {
  '': '',
  windows: 'Windows shows it beside the clock, or with Win+Space.',
  macos: 'A Mac shows it in the menu bar, or in System Settings under Keyboard.',
  linux: 'Linux shows it in the top bar or the tray, or in its settings under Keyboard.',
};

export interface LayoutQuestion {
  layout: string | undefined;
  system: HostSystem | undefined;
  /** The description of each name. */
  list(): Promise<Record<string, string>>;
  save(layout: string, system: HostSystem): Promise<void>;
}

/** Variants come after the main layouts, of which a Mac's own come first for a Mac. */
function optionsOf(layouts: Record<string, string>, system: string): Node[] {
  const groupOf = (name: string): string =>
    system === 'macos' && isMacVariant(name) ? 'For a Mac' : name.includes('(') ? 'Variants' : 'Layouts';
  const groups = ['For a Mac', 'Layouts', 'Variants'].map((label) =>
    element(
      'optgroup',
      { label },
      ...Object.entries(layouts)
        .filter(([name]) => groupOf(name) === label)
        .map(([name, description]) => new Option(`${description}: ${name}`, name)),
    ),
  );
  return [new Option('Choose…', ''), ...groups.filter((group) => group.hasChildNodes())];
}

/** Resolves with whether an answer was saved. */
export function askForLayout(question: LayoutQuestion): Promise<boolean> {
  const systems = HOST_SYSTEMS.map((each) => new Option(SYSTEM_NAMES[each], each));
  const system = element(
    'select',
    { id: 'host-system', required: true },
    new Option('Choose…', ''),
    ...systems,
  );
  const layout = element('select', { id: 'host-layout', required: true }, new Option('Loading…', ''));
  const where = element('p', { className: 'note' });
  const trouble = element('p', { id: 'layout-trouble', role: 'alert' });
  const save = element('button', { id: 'save-layout', className: 'primary' }, 'Save');
  const cancel = element('button', { type: 'button', onclick: () => dialog.close() }, 'Cancel');
  const form = element(
    'form',
    { className: 'column' },
    element('h2', { id: 'layout-title' }, 'Which keyboard does the host expect?'),
    element(
      'p',
      {},
      'Text is typed key by key, so the host’s layout counts, and not yours. The relay keeps the answer.',
    ),
    element('label', {}, 'The host’s system', system),
    element('label', {}, 'The host’s keyboard layout', layout),
    where,
    trouble,
    element('div', { className: 'choices' }, cancel, save),
  );
  const dialog = element('dialog', { id: 'layout-dialog' }, form);
  dialog.setAttribute('aria-labelledby', 'layout-title');
  const fail = (error: unknown): void => setText(trouble, messageOf(error));

  let layouts: Record<string, string> | undefined;
  function fill(): void {
    setText(where, WHERE[system.value as HostSystem | '']);
    if (!layouts) return;
    const chosen = layout.value || (question.layout ?? '');
    layout.replaceChildren(...optionsOf(layouts, system.value));
    layout.value = Object.hasOwn(layouts, chosen) ? chosen : '';
  }
  system.value = question.system ?? '';
  system.onchange = fill;
  question
    .list()
    .then((listed) => (layouts = listed))
    .then(fill, fail);

  form.onsubmit = (event) => {
    event.preventDefault();
    save.disabled = true;
    question
      .save(layout.value, system.value as HostSystem)
      .then(() => dialog.close('saved'), fail)
      .finally(() => (save.disabled = false));
  };
  // Escape closes this, and neither the panel behind it nor full screen.
  dialog.onkeydown = (event) => event.stopPropagation();
  byId('page').append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === 'saved');
    };
  });
}
