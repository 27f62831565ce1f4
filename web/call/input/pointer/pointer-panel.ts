// The mouse's part of Keys, and the notice over a screen that cannot be clicked yet.
import { BehaviorSubject } from 'rxjs';
import { messageOf } from '../../../../model/errors.js';
import { byId, element, setText } from '../../../common/dom.js';
import type { Seat } from '../seat.js';
import { arrangementInWords, ArrangementForm } from './arrangement-form.js';

const FINDING = 'Looking for the pointer. This takes a few seconds, and clicks nothing.';

/** Whether the user has asked for a relative mouse. */
export const plain$ = new BehaviorSubject(false);
/** Whether the relay is moving the pointer, to find it. */
export const finding$ = new BehaviorSubject(false);

const findButton = (id: string) => element('button', { id, type: 'button' }, 'Find my pointer');
const findButtons = [findButton('find-pointer'), findButton('find-pointer-now')] as const;
const outcome = element('p', { id: 'pointer-state', role: 'status' });
const doubt = element('p', { id: 'aim-text', role: 'alert' });
const notice = element('div', { id: 'aim', hidden: true }, doubt, findButtons[1]);
let failure = '';

/** `reason` says why clicks are held back. It is empty while they are not. */
export function showDoubt(reason: string): void {
  const text = finding$.value
    ? FINDING
    : reason && (failure ? `${failure} Keys has other ways, under Mouse.` : reason);
  setText(doubt, text);
  notice.hidden = text === '';
  findButtons[1].hidden = finding$.value;
}

async function find(seat: Seat, form: ArrangementForm): Promise<void> {
  if (finding$.value) return;
  failure = '';
  finding$.next(true);
  setText(outcome, FINDING);
  showDoubt('');
  let words: string;
  try {
    const found = await seat.ask('find-pointer');
    form.show(found);
    words = `Found it. ${arrangementInWords(found)}`;
  } catch (error) {
    words = failure = messageOf(error);
  }
  setText(outcome, words);
  seat.say(words);
  finding$.next(false);
  showDoubt('');
}

export function bindPointerPanel(seat: Seat): void {
  const { input, sources } = seat.session;
  const feeds = sources.filter((source) => source.startsWith('feed'));
  const relative = element('input', { id: 'relative', type: 'checkbox', disabled: !input });
  relative.onchange = () => plain$.next(relative.checked);
  const form = new ArrangementForm(seat, feeds);
  for (const button of findButtons)
    Object.assign(button, { disabled: !input, onclick: () => find(seat, form) });
  // The focus stays on the screen, so that control goes on.
  notice.onmousedown = (event) => event.preventDefault();
  byId('toasts').append(notice);
  const help =
    'If clicks miss, or the host has more than one monitor, this works out where each screen lies.';
  byId('pointer-panel').replaceChildren(
    element('h3', {}, 'Mouse'),
    element('label', { className: 'check' }, relative, 'Relative mouse'),
    ...(feeds.length > 0 ? [element('p', { className: 'note' }, help), findButtons[0], outcome] : []),
    ...(feeds.length > 0 && input ? [form.element] : []),
  );
}
