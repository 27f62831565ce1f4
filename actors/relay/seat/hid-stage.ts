import { HidState, keyboardReport } from '../../../gadget/hid-reports.js';
import { hidMachine } from '../../../machines/relay/seat/hid.js';
import { every, pause } from '../../../model/clock.js';
import { messageOf } from '../../../model/errors.js';
import { planPaste, type Stroke } from '../../../model/input/layouts.js';
import type { Size } from '../../../model/media.js';
import { clamp, rounded } from '../../../model/numbers.js';
import type { HidOutput, Input, Notice, Pasted, SeatRequest, SeatToClient } from '../../../model/seat.js';
import { SlidingMinimum } from '../../../model/sliding-minimum.js';
import { OutputKeeper } from '../../playout/output-keeper.js';
import { decide } from '../../runtime/decide.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { RelayStreams } from '../relay-edges.js';
import { ReportQueue } from './report-queue.js';

const TICK_MS = 50;
const PATH_PERIOD_US = 10_000_000;
/** A longer round trip counts as queueing, however steady it is. */
const MAX_PATH_US = 600_000;
/** Characters between reports of a paste's progress. */
const PROGRESS = 10;
/** Time for the host to fetch the last release. */
const CLOSE_MS = 20;

export interface HidOptions {
  output: HidOutput;
  /** Characters a second. */
  pasteRate: number;
  /** The screen's size, to estimate the pointer's position after relative moves. */
  screen: Size;
}

/** Types and points for one controller at a time. */
export class HidStage {
  readonly actor;
  readonly keeper: OutputKeeper;
  private readonly state = new HidState();
  private readonly queue: ReportQueue;
  private controller:
    { link: SeatToClient; heardUs: number; paths: SlidingMinimum; stopTicking: () => void } | undefined;
  private paste: { plan: Stroke[][]; typed: number; stop: () => void } | undefined;
  private pointer = { cx: 0.5, cy: 0.5 };

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly options: HidOptions,
  ) {
    const { output } = options;
    const actor = (this.actor = createStageActor(hidMachine, undefined, env));
    const port = { open: () => output.open(), write: () => 'written' as const, close: () => output.close() };
    this.keeper = new OutputKeeper(env, 'input', port, (event) => actor.send(event));
    this.queue = new ReportQueue(env, output, {
      hostTakes: (takes) => actor.send({ type: takes ? 'HOST_TAKES' : 'NO_HOST' }),
      broke: (error) => this.keeper.broke(error),
    });
    actor.on('open', () => this.keeper.open());
    actor.on('release', () => this.queue.push(this.state.apply({ kind: 'release' }), true));
    actor.on('try-host', () => this.tryHost());
    actor.on('stop-paste', () => this.stopPaste());
    actor.on('drop', ({ reason }) => env.drops.add('bundle', reason));
    actor.start();
  }

  facts() {
    return { controller: this.controller?.link.identity?.name ?? null };
  }

  notice(): Notice {
    const { value, context } = this.actor.getSnapshot();
    const troubled =
      typeof value !== 'object' || value.running === 'timed-out' || value.running === 'no-host';
    return troubled ? { state: 'failed', detail: context.reason } : { state: 'live', detail: '' };
  }

  /** Returns why not, if it is refused. A controller's own new stream replaces its old one. */
  admit(link: SeatToClient): string | undefined {
    const { clock } = this.env;
    const before = this.controller?.link;
    if (before && before.identity?.name !== link.identity?.name)
      return `${before.identity?.name} has the keyboard and mouse.`;
    if (before) {
      this.leave(before);
      before.send({
        type: 'refusal',
        code: 'taken-over',
        detail: 'The same credential took control elsewhere.',
      });
      before.close();
    }
    const tick = () => this.actor.send({ type: 'TICK', silentUs: clock.nowUs() - controller.heardUs });
    const controller = {
      link,
      heardUs: clock.nowUs(),
      paths: new SlidingMinimum(PATH_PERIOD_US),
      stopTicking: every(clock, TICK_MS, tick),
    };
    this.controller = controller;
    this.tryHost();
    return undefined;
  }

  leave(link: SeatToClient): void {
    if (link !== this.controller?.link) return;
    this.actor.send({ type: 'RELEASE', reason: 'The controller has gone.' });
    this.controller.stopTicking();
    this.controller = undefined;
  }

  receive(link: SeatToClient, request: Extract<SeatRequest, { seenUs: number }>): void {
    const { controller, actor } = this;
    if (link !== controller?.link) return;
    const nowUs = (controller.heardUs = this.env.clock.nowUs());
    const ageUs = nowUs - request.seenUs;
    const queuedUs = ageUs - clamp(controller.paths.add(ageUs, nowUs), 0, MAX_PATH_US);
    if (request.type === 'beat') return actor.send({ type: 'BEAT', queuedUs });
    const { input } = request;
    if (input.kind === 'release') return actor.send({ type: 'RELEASE', reason: 'The controller let go.' });
    if (input.kind === 'paste') return this.offer(input, queuedUs);
    const presses = 'down' in input && input.down;
    decide(actor, { type: 'INPUT', queuedUs, presses }, { apply: () => this.apply(input) });
  }

  async close(): Promise<void> {
    if (this.controller) this.leave(this.controller.link);
    this.actor.stop();
    if (!this.queue.idle) await pause(this.env.clock, CLOSE_MS);
    this.queue.clear();
    await this.keeper.close();
  }

  private apply(input: Input): void {
    const { pointer } = this;
    if (input.kind === 'paste') return;
    this.queue.push(this.state.apply(input));
    if (input.kind !== 'point' && input.kind !== 'move') return;
    const { width, height } = this.options.screen;
    const [x, y] =
      input.kind === 'point'
        ? [input.x, input.y]
        : [pointer.cx + input.x / width, pointer.cy + input.y / height];
    this.pointer = { cx: rounded(clamp(x, 0, 1), 5), cy: rounded(clamp(y, 0, 1), 5) };
    this.streams.pointer$.next({ ...this.pointer, atUs: this.env.clock.nowUs() });
  }

  /** Nothing is held here, so an empty report only shows whether the host takes any. */
  private tryHost(): void {
    if (this.queue.idle) this.queue.push([keyboardReport(0, [])], true);
  }

  private tell(pasted: Pasted): void {
    this.controller?.link.send({ type: 'pasted', ...pasted });
  }

  private offer({ text, layout }: { text: string; layout: string }, queuedUs: number): void {
    let error = `${this.notice().detail || 'The text came too late, or the keyboard is busy.'} Nothing was typed.`;
    try {
      const plan = planPaste(text, layout);
      decide(this.actor, { type: 'PASTE', queuedUs }, { paste: () => this.startPaste(plan) });
      if (this.paste?.plan === plan) return;
    } catch (refusal) {
      error = messageOf(refusal);
    }
    this.tell({ typed: 0, total: 0, ended: true, error });
  }

  private startPaste(plan: Stroke[][]): void {
    const typeNext = (): void => {
      if (!this.queue.idle) return;
      const strokes = plan[paste.typed];
      if (!strokes) return this.actor.send({ type: 'PASTED' });
      // Some hosts miss a modifier that comes in the same report as its key.
      const reports = strokes.flatMap(({ usage, modifiers }) => [
        ...(modifiers ? [keyboardReport(modifiers, [])] : []),
        keyboardReport(modifiers, [usage]),
        keyboardReport(0, []),
      ]);
      this.queue.push(reports);
      if (this.paste !== paste) return;
      if (++paste.typed % PROGRESS === 0)
        this.tell({ typed: paste.typed, total: plan.length, ended: false, error: '' });
    };
    const paste = { plan, typed: 0, stop: every(this.env.clock, 1000 / this.options.pasteRate, typeNext) };
    this.paste = paste;
  }

  private stopPaste(): void {
    const { paste } = this;
    if (!paste) return;
    paste.stop();
    this.paste = undefined;
    const { typed } = paste;
    const total = paste.plan.length;
    this.tell({
      typed,
      total,
      ended: true,
      error:
        typed < total
          ? `${this.notice().detail} The paste stopped after ${typed} of ${total} characters.`.trim()
          : '',
    });
  }
}
