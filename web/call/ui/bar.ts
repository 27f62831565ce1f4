// The buttons of the bar, and the panel that some of them open.
import { byId, element, setText } from '../../common/dom.js';
import { icon, type Icon } from './icons.js';

const panel = byId('panel');
const openers = [...document.querySelectorAll<HTMLElement>('#bar [aria-controls]')];
let opener: HTMLElement | undefined;

/** A button says what it will do. Its icon and colour say how things stand. */
export function showButton(id: string, name: Icon, label: string, state?: 'on' | 'off'): void {
  const button = byId(id);
  for (const each of ['on', 'off']) button.classList.toggle(each, state === each);
  if (button.textContent !== label) button.replaceChildren(icon(name), element('span', {}, label));
}

export const isOpen = (id: string): boolean => opener?.getAttribute('aria-controls') === id;

function open(next: HTMLElement | undefined): void {
  opener = next;
  panel.hidden = !next;
  setText(byId('panel-title'), next?.textContent?.trim() ?? '');
  for (const each of openers) {
    each.setAttribute('aria-expanded', String(each === next));
    byId(each.getAttribute('aria-controls')!).hidden = each !== next;
  }
}

export const closePanel = (): void => open(undefined);

export function bindBar(): void {
  let byKeyboard = false;
  function dismiss(): void {
    (byKeyboard ? opener : byId('stage'))?.focus();
    closePanel();
  }
  // A clicked button would keep the focus. That would end control, and the next Space would press it again.
  for (const id of ['bar', 'own'])
    byId(id).onmousedown = (event) => (event.target as Element).closest('select') ?? event.preventDefault();
  for (const each of openers)
    each.onclick = ({ detail: clicks }) => {
      byKeyboard = clicks === 0;
      if (each === opener) return dismiss();
      open(each);
      panel.focus();
    };
  byId('close-panel').onclick = dismiss;
  panel.onkeydown = (event) => {
    if (event.key !== 'Escape') return;
    event.preventDefault();
    dismiss();
  };
  closePanel();
}
