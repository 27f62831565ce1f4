// Who has the host's keyboard and mouse, and how that is going.
import type { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import { byId, setText } from '../../common/dom.js';
import { showButton } from '../ui/bar.js';
import type { Call } from '../call.js';
import type { Preferences } from '../preferences.js';
import type { Session } from '../connect/relay-connection.js';
import { HostKeyboardSetting } from './host-keyboard.js';
import { captureInput } from './input-capture.js';
import { InputTurns } from './input-turns.js';
import { openKeyboard } from './keyboard-capture.js';
import { lossOf, showLoss, type Loss } from './loss-notice.js';
import { PastePanel } from './paste/paste-panel.js';
import { bindPointerPanel } from './pointer/pointer-panel.js';
import type { Control, Seat, Turn } from './seat.js';
import { bindShortcutButtons } from './shortcut-buttons.js';

const HINT_MS = 8000;
const MAY_NOT = 'This browser may not type. It needs a link from "farcam pair --browser --allow-input".';
const BY_TOUCH = matchMedia('(hover: none)');

const screen = byId('screen');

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

export class HostInput implements Seat {
  capsLock: boolean | undefined;
  readonly hostKeyboard: HostKeyboardSetting;
  /** Undefined outside a call. */
  private call: Call | undefined;
  private readonly turns = new InputTurns();
  private held: { control: Control; greeted: boolean } | undefined;
  /** What was lost with a stream that has closed since. */
  private lastLoss: Loss | undefined;
  private hint = { text: '', untilMs: 0 };
  readonly paste: PastePanel;
  private readonly showShortcuts: () => void;

  constructor(
    readonly session: Session,
    readonly preferences: Preferences,
  ) {
    this.hostKeyboard = new HostKeyboardSetting(this);
    for (const id of ['control', 'open-keys', 'keyboard']) byId(id).hidden = !session.hid;
    setText(byId('no-input'), session.input ? '' : MAY_NOT);
    byId('control').title = 'Ctrl+Alt+Enter';
    byId('control').onclick = () => this.toggle();
    screen.onclick = () => this.control();
    byId('keyboard').onclick = () => void openKeyboard(this);
    // The focus stays on the screen, so that control goes on.
    byId('loss').onmousedown = (event) => event.preventDefault();
    byId('go-on').onclick = () => {
      this.lastLoss = undefined;
      this.turns.sender?.resume();
    };
    this.showShortcuts = bindShortcutButtons(this);
    bindPointerPanel(this);
    this.paste = new PastePanel(this);
  }

  get controlling(): boolean {
    return this.held !== undefined;
  }

  follow(call: Call | undefined): void {
    this.turns.close();
    this.call = call;
    this.lastLoss = this.capsLock = undefined;
    const { hid, input, sources } = this.session;
    const invites = call && hid && input && sources.some((source) => source.startsWith('feed'));
    this.say(invites ? `${BY_TOUCH.matches ? 'Tap' : 'Click'} the screen to control the host.` : '');
  }

  toggle(): void {
    if (this.held) this.held.control.end();
    else this.control();
  }

  say(text: string): void {
    this.hint = { text, untilMs: performance.now() + HINT_MS };
  }

  take(): Turn | undefined {
    const { call, session } = this;
    if (!call || !session.hid || this.lastLoss) return undefined;
    if (!session.input) return void this.say(MAY_NOT);
    return this.turns.take(() => this.watch(call.openInput()));
  }

  async ask(command: string, body: object = {}): Promise<Record<string, unknown>> {
    const turn = this.take();
    if (!turn) throw new Error(this.session.input ? 'The host cannot be reached now.' : MAY_NOT);
    return turn.sender.commands.ask(command, body).finally(() => turn.end());
  }

  control(): Control | undefined {
    const turn = this.held ? undefined : this.take();
    if (!turn) return this.held?.control;
    const ended = new AbortController();
    const end = (): void => {
      if (ended.signal.aborted) return;
      ended.abort();
      this.held = undefined;
      turn.sender.send({ kind: 'release' });
      turn.end();
      this.say('');
    };
    const control: Control = {
      seat: this,
      signal: ended.signal,
      send: (input) => void turn.sender.send(input),
      end,
    };
    turn.signal.addEventListener('abort', end, { signal: ended.signal });
    this.held = { control, greeted: false };
    // Only what is on show can take the focus.
    byId('stage').classList.add('with-screen');
    captureInput(control);
    return control;
  }

  /** Call it often, also while the page is hidden. */
  tend(): void {
    this.turns.closeIfDone();
  }

  show(): void {
    const { held, controlling, session } = this;
    const { sender } = this.turns;
    const loss = this.lastLoss ?? lossOf(sender);
    const trouble = sender && !loss ? troubleOf(sender) : '';
    const works = held !== undefined && sender?.notice !== undefined && !trouble && !loss;
    if (works && !held.greeted) this.greet(held);
    const waiting = controlling && !works ? 'Taking control…' : '';
    const hint = performance.now() < this.hint.untilMs ? this.hint.text : '';
    setText(byId('input-state'), loss ? '' : trouble || waiting || hint);
    showLoss(loss);
    screen.classList.toggle('controlled', controlling);
    screen.classList.toggle('unheard', controlling && !works);
    screen.classList.toggle('controllable', session.hid && session.input);
    showButton('control', 'control', controlling ? 'Hand back' : 'Control', works ? 'on' : undefined);
    this.paste.show(controlling);
    this.showShortcuts();
  }

  private greet(held: { greeted: boolean }): void {
    const wayOut = BY_TOUCH.matches
      ? 'Hold for a right click, and scroll with two fingers.'
      : 'Ctrl+Alt+Enter hands them back.';
    held.greeted = true;
    this.hostKeyboard.refresh().catch(() => {});
    this.say(`You have the keyboard and mouse. ${wayOut}`);
  }

  private watch(sender: InputSender): InputSender {
    sender.connection.notice$.subscribe(({ capsLock }) => (this.capsLock = capsLock));
    sender.actor.subscribe((snapshot) => {
      if (!snapshot.matches('refused') || sender !== this.turns.sender) return;
      this.lastLoss = lossOf(sender);
      this.turns.close();
      this.say(snapshot.context.reason);
    });
    return sender;
  }
}
