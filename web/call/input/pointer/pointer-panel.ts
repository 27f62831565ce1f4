// The mouse's part of Keys, and the notice over a screen that cannot be clicked yet.
import { html, nothing } from 'lit-html';
import { BehaviorSubject } from 'rxjs';
import { messageOf } from '../../../../model/errors.js';
import { redrawOn, store } from '../../store.js';
import { checkbox, keepFocus } from '../../widgets.js';
import type { Seat } from '../seat.js';
import { arrangementInWords, ArrangementForm } from './arrangement-form.js';

const FINDING = 'Looking for the pointer. This takes a few seconds, and clicks nothing.';
const HELP = 'If clicks miss, or the host has more than one monitor, this works out where each screen lies.';

/** Whether the user has asked for a relative mouse. */
export const relativeMouse$ = new BehaviorSubject(false);
/** Whether the relay is moving the pointer, to find it. */
export const finding$ = new BehaviorSubject(false);
/** `doubt` says why clicks are held back. It is empty while they are not. */
export const aiming = store({ doubt: '' });

export class PointerPanel {
  /** What came of the last search. */
  private readonly search = store({ outcome: '', failed: false });
  private readonly feeds: string[];
  private readonly form: ArrangementForm;

  constructor(private readonly seat: Seat) {
    this.feeds = seat.session.sources.filter((source) => source.startsWith('feed'));
    this.form = new ArrangementForm(seat, this.feeds);
    for (const choice$ of [relativeMouse$, finding$]) redrawOn(choice$);
  }

  view() {
    const { input } = this.seat.session;
    const finder = html`<p class="note">${HELP}</p>
      ${this.findButton('find-pointer')}
      <p id="pointer-state" role="status">${finding$.value ? FINDING : this.search.outcome}</p>
      ${input ? this.form.view() : nothing}`;
    return html`<h3>Mouse</h3>
      ${checkbox('relative', 'Relative mouse', relativeMouse$.value, (on) => relativeMouse$.next(on), !input)}
      ${this.feeds.length > 0 ? finder : nothing}`;
  }

  notice() {
    const { outcome, failed } = this.search;
    const doubt = aiming.doubt && (failed ? `${outcome} Keys has other ways, under Mouse.` : aiming.doubt);
    const text = finding$.value ? FINDING : doubt;
    return html`<div id="aim" ?hidden=${!text} @mousedown=${keepFocus}>
      <p id="aim-text" role="alert">${text}</p>
      ${this.findButton('find-pointer-now', finding$.value)}
    </div>`;
  }

  private findButton(id: string, hidden = false) {
    return html`<button id=${id} type="button" ?hidden=${hidden} ?disabled=${!this.seat.session.input}
      @click=${() => this.find()}>Find my pointer</button>`;
  }

  private async find(): Promise<void> {
    const { seat, search } = this;
    if (finding$.value) return;
    finding$.next(true);
    try {
      const found = await seat.ask('find-pointer');
      this.form.fill(found);
      Object.assign(search, { outcome: `Found it. ${arrangementInWords(found)}`, failed: false });
    } catch (error) {
      Object.assign(search, { outcome: messageOf(error), failed: true });
    }
    seat.say(search.outcome);
    finding$.next(false);
  }
}
