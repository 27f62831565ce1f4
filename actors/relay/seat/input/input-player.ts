import { controlMachine } from '../../../../machines/relay/seat/control.js';
import { InputPace } from '../../../../machines/relay/seat/input-pace.js';
import { HELD_SLACK_US } from '../../../../machines/relay/seat/key-holds.js';
import { messageOf } from '../../../../model/errors.js';
import { clamp } from '../../../../model/basics/numbers.js';
import { MAX_WAITING_INPUTS, type Input, type Pasted, type Progress } from '../../../../model/seat.js';
import { SlidingMinimum } from '../../../../model/basics/sliding-minimum.js';
import { decide } from '../../../runtime/decide.js';
import { createStageActor, type StageEnv } from '../../../runtime/stage.js';
import { HeldInputs } from './held-inputs.js';
import { PasteTypist, type PastePlan } from './paste-typist.js';
import type { ReportQueue } from './report-queue.js';

const PATH_PERIOD_US = 10_000_000;
/** A longer round trip counts as queueing, however steady it is. */
const MAX_PATH_US = 600_000;

type Paste = Extract<Input, { kind: 'paste' }>;

export interface PlayerOptions {
  /** Characters a second. */
  pasteRate: number;
  /** It throws unless the whole text can be typed. */
  planPaste(paste: Paste): PastePlan;
  /** Whether the keyboard and mouse are open. */
  isOpen(): boolean;
  /** Why the host gets nothing now. Empty while it does. */
  trouble(): string;
  played(input: Input): void;
}

interface Waiting {
  input: Input | { kind: 'stop' };
  seq: number;
  stampUs: number;
}

/** What is known of one session. */
const newSession = () => ({
  waiting: [] as Waiting[],
  received: 0,
  played: 0,
  playedStampUs: 0,
  taken: 0,
  /** The newest stamp, and when anything last came. */
  stampUs: -Infinity,
  heardUs: -Infinity,
  paths: new SlidingMinimum(PATH_PERIOD_US),
  pathUs: 0,
  pasteSeq: 0,
  paste: undefined as Pick<PasteTypist, 'progress'> | undefined,
});

/** Plays one session's inputs at a time into the host: in order, once each, and as its machine allows. */
export class InputPlayer {
  readonly actor;
  readonly held: HeldInputs;
  private session = newSession();
  private readonly pace = new InputPace();
  private typist: PasteTypist | undefined;
  private timer: unknown;

  constructor(
    private readonly env: StageEnv,
    private readonly reports: ReportQueue,
    private readonly options: PlayerOptions,
  ) {
    const heardUs = () => this.session.waiting[0]?.stampUs ?? this.session.stampUs;
    this.held = new HeldInputs(env.clock, reports, heardUs);
    const actor = (this.actor = createStageActor(controlMachine, undefined, env));
    actor.on('discard', () => this.discard());
    actor.on('release', () => options.isOpen() && this.held.releaseAll());
    actor.on('stop-paste', () => this.stopPaste());
    actor.start();
  }

  get stopped(): boolean {
    return this.actor.getSnapshot().matches({ control: 'stopped' });
  }

  get silentUs(): number {
    return this.env.clock.nowUs() - this.session.heardUs;
  }

  get progress(): Progress {
    const { received, taken } = this.session;
    return { received, taken, stopped: this.stopped ? this.actor.getSnapshot().context.reason : '' };
  }

  /** Of the session's latest paste. */
  get pasted(): Pasted | undefined {
    const { paste, pasteSeq: seq } = this.session;
    return paste && { ...paste.progress, seq };
  }

  /** Ends the session before, if that is still open. */
  begin(): void {
    this.stop('Another session has begun.');
    this.session = { ...newSession(), heardUs: this.env.clock.nowUs() };
    this.actor.send({ type: 'BEGIN' });
  }

  stop(reason: string): void {
    this.actor.send({ type: 'STOP', reason });
  }

  hear(stampUs: number): void {
    const { session } = this;
    const nowUs = (session.heardUs = this.env.clock.nowUs());
    session.stampUs = Math.max(session.stampUs, stampUs);
    session.pathUs = clamp(session.paths.add(nowUs - stampUs, nowUs), 0, MAX_PATH_US);
  }

  /** Without `seq`, it is the next. */
  take(input: Input, stampUs: number, seq = this.session.received + 1): void {
    const { session } = this;
    if (this.stopped) return this.env.drops.add('bundle', 'stale');
    if (seq <= session.received) return;
    if (seq > session.received + 1) return this.stop('An input is missing.');
    if (session.waiting.length >= MAX_WAITING_INPUTS) return this.stop('Too much input waits for the host.');
    session.received = seq;
    session.waiting.push({ input, seq, stampUs });
    this.hear(stampUs);
    this.play();
  }

  /** Ends the session once what it has sent is played. */
  finish(): void {
    const { waiting, received: seq, stampUs } = this.session;
    if (this.stopped || waiting.at(-1)?.input.kind === 'stop') return;
    waiting.push({ input: { kind: 'stop' }, seq, stampUs });
    this.play();
  }

  tick(): void {
    const { session } = this;
    // Reports that the host has not taken belong to the input that was played last.
    const stampUs = session.taken < session.played ? session.playedStampUs : session.waiting[0]?.stampUs;
    const lateUs = stampUs === undefined ? 0 : this.lateUs(stampUs);
    this.actor.send({ type: 'TICK', lateUs, silentUs: this.silentUs, holding: this.held.holding });
    this.play();
  }

  endPaste(): void {
    this.actor.send({ type: 'PASTE_ENDED' });
  }

  /** Plays what is due. Call it whenever the host has caught up. */
  play(): void {
    const { clock } = this.env;
    const { session } = this;
    clock.clearTimeout(this.timer);
    while (!this.stopped) {
      const [next, following] = session.waiting;
      const ready = this.reports.idle && this.options.isOpen();
      if (ready) session.taken = session.played;
      if (!next) return;
      const { input, seq, stampUs } = next;
      if (input.kind === 'stop' && session.taken === seq) return this.stop('The controller has gone.');
      // A paste for an absent host is refused at once, and not typed when its user no longer expects it.
      if (input.kind === 'stop' || !(ready || (input.kind === 'paste' && this.options.trouble()))) return;
      const late = this.lateUs(stampUs) > HELD_SLACK_US;
      const waitUs = this.pace.dueUs(input, stampUs, late) - clock.nowUs();
      if (waitUs > 0)
        return void (this.timer = clock.setTimeout(() => this.play(), Math.max(1, waitUs / 1000)));
      session.waiting.shift();
      const overtaken =
        late && input.kind === 'point' && following?.input.kind === 'point' && !this.held.holding;
      if (input.kind === 'paste') this.paste(input, seq, stampUs);
      else if (!overtaken) this.offer(input, stampUs, late);
      if (this.stopped) return;
      if (session.taken === session.played && input.kind === 'paste') session.taken = seq;
      session.played = seq;
      session.playedStampUs = stampUs;
    }
  }

  close(): void {
    this.stop('The relay is stopping.');
    this.actor.stop();
    this.held.close();
    this.env.clock.clearTimeout(this.timer);
  }

  private lateUs(stampUs: number): number {
    return this.env.clock.nowUs() - stampUs - this.session.pathUs;
  }

  private offer(input: Exclude<Input, Paste>, stampUs: number, late: boolean): void {
    const presses = input.kind === 'release' || ('down' in input && input.down);
    let allowed = false;
    decide(
      this.actor,
      { type: 'INPUT', lateUs: this.lateUs(stampUs), presses },
      { play: () => (allowed = true) },
    );
    if (!allowed) return this.env.drops.add('bundle', this.stopped ? 'stale' : 'superseded');
    this.held.play(input, stampUs, late);
    this.pace.played(input, stampUs, this.env.clock.nowUs());
    this.options.played(input);
  }

  private paste(paste: Paste, seq: number, stampUs: number): void {
    const { actor, options } = this;
    const refuse = (error: string) => ({ progress: { typed: 0, total: 0, ended: true, error } });
    const start = (plan: PastePlan) =>
      new PasteTypist(this.env.clock, this.reports, plan, {
        rate: options.pasteRate,
        mayType: () => actor.getSnapshot().matches({ control: { open: { pasting: 'typing' } } }),
        done: () => this.endPaste(),
      });
    this.endPaste();
    this.session.pasteSeq = seq;
    try {
      const plan = options.planPaste(paste);
      this.session.paste = refuse(`${options.trouble() || 'The text came too late.'} Nothing was typed.`);
      if (options.trouble()) return;
      const begin = () => (this.session.paste = this.typist = start(plan));
      decide(actor, { type: 'PASTE', lateUs: this.lateUs(stampUs) }, { paste: begin });
    } catch (error) {
      this.session.paste = refuse(messageOf(error));
    }
  }

  private stopPaste(): void {
    const { typist } = this;
    this.typist = undefined;
    typist?.stop(this.options.trouble());
    // Part of a character may still wait.
    if (!this.reports.idle) this.held.releaseAll();
  }

  private discard(): void {
    const dropped = this.session.waiting.splice(0).filter(({ input }) => input.kind !== 'stop');
    this.env.drops.add('bundle', this.options.trouble() ? 'output-busy' : 'stale', dropped.length);
  }
}
