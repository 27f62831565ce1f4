// Does what the control machine decides, and tells it how the stream of input is going.
import { html } from 'lit-html';
import { createActor } from 'xstate';
import type { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import type { Call } from '../call.js';
import { pageClock } from '../clock.js';
import type { Preferences } from '../preferences.js';
import type { Session } from '../connect/relay-connection.js';
import { drawNow, redrawOn, Store } from '../store.js';
import { controlMachine, MAY_NOT } from './control-machine.js';
import { HostKeyboardSetting } from './host-keyboard.js';
import { captureInput } from './input-capture.js';
import { InputTurns } from './input-turns.js';
import { lossNotice, lossOf, type Loss } from './loss-notice.js';
import { PastePanel } from './paste/paste-panel.js';
import { PointerPanel } from './pointer/pointer-panel.js';
import type { Control, Seat, Turn } from './seat.js';

const BY_TOUCH = matchMedia('(hover: none)');

/** Why input does not reach the host now. Empty while it does, and before the relay's first answer. */
function troubleOf({ actor, connection, notice }: InputSender): string {
  const snapshot = actor.getSnapshot();
  const { link, reason } = connection.state;
  if (notice?.detail && link === 'streaming') return notice.detail;
  if (snapshot.matches({ open: 'delayed' }))
    return 'The connection is stalled. What you do is kept for a few seconds.';
  const away = snapshot.matches('stopped') || link === 'backoff' || (notice && link !== 'streaming');
  return away ? `Keys are not reaching the host. ${link === 'streaming' ? '' : reason}` : '';
}

export class HostInput extends Store implements Seat {
  readonly actor = createActor(controlMachine, { clock: pageClock });
  readonly hostKeyboard: HostKeyboardSetting;
  readonly paste: PastePanel;
  readonly pointer: PointerPanel;
  capsLock: boolean | undefined;
  /** Undefined outside a call. */
  private call: Call | undefined;
  private readonly turns = new InputTurns(() => this.review());
  private held: Control | undefined;
  private trouble = '';
  /** It names keys, so it stays out of the machine. */
  private loss: Loss | undefined;

  constructor(
    readonly session: Session,
    readonly preferences: Preferences,
  ) {
    super();
    this.hostKeyboard = new HostKeyboardSetting(this.ask, session.hostKeyboard, preferences.layout);
    this.pointer = new PointerPanel(this);
    this.paste = new PastePanel(this);
    this.actor.on('capture', () => this.capture());
    this.actor.on('close', () => this.turns.close());
    this.actor.on('greet', () => this.greet());
    redrawOn(this.actor.start());
  }

  get controlling(): boolean {
    return this.actor.getSnapshot().matches('held');
  }

  /** Whether the host is known to get what the user does. */
  get heard(): boolean {
    return this.actor.getSnapshot().matches({ held: 'heard' });
  }

  follow(call: Call | undefined): void {
    const { hid, input, sources } = this.session;
    this.actor.send({ type: 'LEFT' });
    this.call = call;
    this.capsLock = undefined;
    if (!call || !hid) return;
    this.actor.send({ type: 'JOINED', mayType: input });
    if (input && sources.some((source) => source.startsWith('feed')))
      this.say(`${BY_TOUCH.matches ? 'Tap' : 'Click'} the screen to control the host.`);
  }

  toggle(): void {
    this.actor.send({ type: this.controlling ? 'HAND_BACK' : 'TAKE' });
  }

  say(text: string): void {
    this.actor.send({ type: 'SAY', text });
  }

  take(): Turn | undefined {
    const snapshot = this.actor.getSnapshot();
    if (snapshot.matches('forbidden')) this.say(MAY_NOT);
    return snapshot.hasTag('may-send') ? this.turns.take(() => this.dial()) : undefined;
  }

  readonly ask: Seat['ask'] = async (command, body = {}) => {
    const turn = this.take();
    if (!turn) throw new Error(this.session.input ? 'The host cannot be reached now.' : MAY_NOT);
    return turn.sender.commands.ask(command, body).finally(() => turn.end());
  };

  control(): Control | undefined {
    this.actor.send({ type: 'TAKE' });
    return this.held;
  }

  toasts() {
    const { trouble, loss } = this;
    const waiting = this.controlling && !this.heard && 'Taking control…';
    const words = loss ? '' : trouble || waiting || this.actor.getSnapshot().context.hint;
    return html`${lossNotice(loss, () => this.goOn())}
      <p id="input-state" role="status">${words}</p>
      ${this.pointer.notice()}${this.paste.toasts()}`;
  }

  private dial(): InputSender {
    const sender = this.call!.openInput();
    sender.connection.notice$.subscribe(({ capsLock }) => (this.capsLock = capsLock));
    return sender;
  }

  private capture(): void {
    const turn = this.turns.take(() => this.dial());
    const ended = new AbortController();
    const releasing = this.actor.on('release', () => {
      releasing.unsubscribe();
      ended.abort();
      this.held = undefined;
      turn.sender.send({ kind: 'release' });
      turn.end();
    });
    this.held = {
      seat: this,
      signal: ended.signal,
      send: (input) => void turn.sender.send(input),
      end: () => void (ended.signal.aborted || this.actor.send({ type: 'HAND_BACK' })),
    };
    // Without a feed the screen shows only now, and it must show to take the focus.
    drawNow();
    captureInput(this.held);
    this.review();
  }

  private greet(): void {
    const wayOut = BY_TOUCH.matches
      ? 'Hold for a right click, and scroll with two fingers.'
      : 'Ctrl+Alt+Enter hands them back.';
    this.hostKeyboard.refresh().catch(() => {});
    this.say(`You have the keyboard and mouse. ${wayOut}`);
  }

  private goOn(): void {
    this.actor.send({ type: 'GO_ON' });
    this.turns.sender?.resume();
    this.review();
  }

  private review(): void {
    const { actor } = this;
    const { sender } = this.turns;
    if (actor.getSnapshot().matches('lost')) return;
    const loss = (this.loss = lossOf(sender));
    const trouble = (this.trouble = sender && !loss ? troubleOf(sender) : '');
    const input = sender?.actor.getSnapshot();
    const heard = sender?.notice !== undefined && !trouble && !loss;
    if (input?.matches('refused'))
      actor.send({ type: 'REFUSED', reason: input.context.reason, lost: !!loss });
    else if (this.controlling && heard !== this.heard) actor.send({ type: heard ? 'HEARD' : 'UNHEARD' });
  }
}
