// Who has the host's keyboard and mouse: control, the menu of keys, and paste.
import { filter, Subscription, take } from 'rxjs';
import type { SeatConnection } from '../../../actors/client/seat-connection.js';
import { messageOf } from '../../../model/errors.js';
import { LAYOUTS, planPaste } from '../../../model/input/layouts.js';
import type { Input } from '../../../model/seat.js';
import { byId, element, setText } from '../../common/dom.js';
import { showButton } from '../bar.js';
import type { Call } from '../call.js';
import type { Session } from '../way-in.js';
import { chord, CHORDS } from './chords.js';
import { captureInput } from './input-capture.js';
import { changePreferences, type Preferences } from '../preferences.js';

const HINT_MS = 8000;
const MAY_NOT = 'This browser may not type. It needs a link from "farcam pair --browser --allow-input".';
const BY_TOUCH = matchMedia('(hover: none)');

const screen = byId('screen');
const layout = byId<HTMLSelectElement>('layout');

/** Open only while it is used, so that others can have a turn. */
interface Turn {
  connection: SeatConnection;
  use: 'control' | 'paste';
  open: Subscription;
  live: boolean;
  trouble: string;
}

export class HostInput {
  /** Undefined outside a call. */
  private call: Call | undefined;
  private turn: Turn | undefined;
  private hint = { text: '', untilMs: 0 };

  constructor(
    private readonly session: Session,
    preferences: Preferences,
  ) {
    layout.replaceChildren(
      ...Object.keys(LAYOUTS).map(
        (name) => new Option(name.toUpperCase(), name, false, name === preferences.layout),
      ),
    );
    layout.onchange = () => changePreferences(preferences, { layout: layout.value });
    const chords = Object.entries(CHORDS).map(([label, keys]) =>
      element('button', { onclick: () => this.press(chord(keys)) }, label),
    );
    byId('chords').replaceChildren(...chords);
    // The focus stays on the screen, so one chord can follow another in one turn.
    byId('chords').onmousedown = (event) => event.preventDefault();
    for (const id of ['control', 'open-keys', 'keyboard']) byId(id).hidden = !session.hid;
    for (const button of [...chords, byId<HTMLButtonElement>('paste')]) button.disabled = !session.input;
    setText(byId('no-input'), session.input ? '' : MAY_NOT);
    byId('control').title = 'Ctrl+Alt+Enter';
    byId('control').onclick = () => this.toggle();
    screen.onclick = () => this.control();
    byId('keyboard').onclick = () => this.control() && byId('soft-keys').focus();
    byId('paste').onclick = () => (this.turn?.use === 'paste' ? this.cancel(this.turn) : this.paste());
  }

  get controlling(): boolean {
    return this.turn?.use === 'control';
  }

  follow(call: Call | undefined): void {
    this.turn?.open.unsubscribe();
    this.call = call;
    const { hid, input, sources } = this.session;
    const invites = call && hid && input && sources.some((source) => source.startsWith('feed'));
    this.say(invites ? `${BY_TOUCH.matches ? 'Tap' : 'Click'} the screen to control the host.` : '');
  }

  toggle(): void {
    if (this.controlling) this.turn?.open.unsubscribe();
    else this.control();
  }

  show(): void {
    const { turn, hint, controlling, session } = this;
    const link = turn?.connection.state;
    const broken =
      link?.link === 'backoff' ? `Keys are not reaching the host. ${link.reason}` : turn?.trouble;
    const works = controlling && turn?.live && link?.link === 'streaming' && !broken;
    const waiting = controlling && !works ? 'Taking control…' : '';
    setText(byId('input-state'), broken || waiting || (performance.now() < hint.untilMs ? hint.text : ''));
    screen.classList.toggle('controlled', controlling);
    screen.classList.toggle('unheard', controlling && !works);
    screen.classList.toggle('controllable', session.hid && session.input);
    showButton('control', 'control', controlling ? 'Hand back' : 'Control', works ? 'on' : undefined);
    setText(byId('paste'), turn?.use === 'paste' ? 'Cancel' : 'Type it');
  }

  private say(text: string): void {
    this.hint = { text, untilMs: performance.now() + HINT_MS };
  }

  private connect(call: Call, use: Turn['use'], refused: (reason: string) => void): Turn {
    this.turn?.open.unsubscribe();
    const connection = call.openInput();
    // The relay lets go of every key when the stream ends.
    const open = new Subscription(() => (connection.close(), (this.turn = undefined)));
    const turn: Turn = (this.turn = { connection, use, open, live: false, trouble: '' });
    connection.notice$.subscribe(({ state, detail }) =>
      Object.assign(turn, { live: state === 'live', trouble: detail }),
    );
    connection.actor.subscribe(({ value, context }) => {
      if (value.link !== 'refused' && (value.link !== 'backoff' || use === 'control')) return;
      open.unsubscribe();
      refused(context.reason);
    });
    return turn;
  }

  private whenLive({ connection, live, open }: Turn, act: () => void): void {
    if (live) return act();
    open.add(
      connection.notice$
        .pipe(
          filter(({ state }) => state === 'live'),
          take(1),
        )
        .subscribe(act),
    );
  }

  /** Undefined if control cannot be had. */
  private control(): Turn | undefined {
    const { call, session } = this;
    if (this.controlling) return this.turn;
    if (!call || !session.hid) return undefined;
    if (!session.input) return void this.say(MAY_NOT);
    if (this.turn) return void this.say('Text is still being typed. Wait, or cancel it under Keys.');
    const turn = this.connect(call, 'control', (reason) => this.say(reason));
    const relative = byId<HTMLInputElement>('relative').checked;
    const wayOut = BY_TOUCH.matches
      ? 'Hold for a right click, and scroll with two fingers.'
      : 'Ctrl+Alt+Enter hands them back.';
    this.whenLive(turn, () => this.say(`You have the keyboard and mouse. ${wayOut}`));
    // Only what is on show can take the focus.
    byId('stage').classList.add('with-screen');
    turn.open.add(
      captureInput({
        relative,
        layout: () => layout.value,
        send: (input) => turn.connection.send(input),
        refuse: (reason) => this.say(reason),
        ended: () => {
          this.say('');
          // Not onto a button, which the next Space would press.
          if (byId('seat').contains(document.activeElement)) byId('stage').focus();
          turn.open.unsubscribe();
        },
      }),
    );
    return turn;
  }

  private press(inputs: Input[]): void {
    const turn = this.control();
    if (turn) this.whenLive(turn, () => inputs.forEach((input) => turn.connection.send(input)));
  }

  private cancel({ connection, open, live }: Turn): void {
    if (!live || !connection.send({ kind: 'release' })) open.unsubscribe();
  }

  private paste(): void {
    const text = byId<HTMLTextAreaElement>('text').value;
    const report = (outcome: string): void => setText(byId('pasted'), outcome);
    if (!this.call) return;
    try {
      planPaste(text, layout.value);
    } catch (error) {
      return report(messageOf(error));
    }
    report('');
    const turn = this.connect(this.call, 'paste', report);
    turn.connection.pasted$.subscribe(({ typed, total, ended, error }) => {
      report(error || `Typed ${typed} of ${total} characters, for the ${layout.value} layout.`);
      if (ended) turn.open.unsubscribe();
    });
    // The relay says why, if it cannot type.
    turn.open.add(
      turn.connection.notice$
        .pipe(take(1))
        .subscribe(() => turn.connection.send({ kind: 'paste', text, layout: layout.value })),
    );
  }
}
