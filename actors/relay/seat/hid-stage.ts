import { keyboardReport } from '../../../gadget/hid-reports.js';
import { hidMachine } from '../../../machines/relay/seat/hid.js';
import { every, pause } from '../../../model/clock.js';
import { FarcamError } from '../../../model/errors.js';
import type { Size } from '../../../model/media.js';
import { clamp, rounded } from '../../../model/basics/numbers.js';
import type { HidOutput, Input, InputSession, Notice, SeatToClient } from '../../../model/seat.js';
import { OutputKeeper } from '../../playout/output-keeper.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { RelayStreams } from '../relay-edges.js';
import { Controllers } from './input/controllers.js';
import { HostLayout } from './input/host-layout.js';
import { InputPlayer } from './input/input-player.js';
import { planPaste } from './input/paste-typist.js';
import { ReportQueue } from './input/report-queue.js';
import { MonitorKeeper, type MonitorOptions } from './pointer/monitor-keeper.js';

const TICK_MS = 50;
/** Time for the host to fetch the last release. */
const CLOSE_MS = 20;

export interface HidOptions {
  output: HidOutput;
  /** Characters a second. */
  pasteRate: number;
  /** The screen's size, to estimate the pointer's position after relative moves. */
  screen: Size;
  layout?: HostLayout | undefined;
  arrangements?: MonitorOptions['store'];
}

/** Types and points for one controller at a time. */
export class HidStage {
  readonly actor;
  readonly companions;
  readonly layout: HostLayout;
  readonly keeper: OutputKeeper;
  readonly player: InputPlayer;
  readonly controllers: Controllers;
  readonly monitors: MonitorKeeper;
  readonly handlers;
  private readonly reports: ReportQueue;
  private stopTicking: (() => void) | undefined;
  private pointer = { cx: 0.5, cy: 0.5 };

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly options: HidOptions,
    feeds: MonitorOptions['feeds'],
  ) {
    const { output, pasteRate } = options;
    this.layout = options.layout ?? new HostLayout(undefined);
    const actor = (this.actor = createStageActor(hidMachine, undefined, env));
    const port = { open: () => output.open(), write: () => 'written' as const, close: () => output.close() };
    this.keeper = new OutputKeeper(env, 'input', port, (event) => actor.send(event));
    this.reports = new ReportQueue(env.clock, output, {
      hostTakes: (takes) => this.noteHost(takes),
      caughtUp: () => player.play(),
      broke: (error) => this.keeper.broke(error),
    });
    const player: InputPlayer = (this.player = new InputPlayer(env, this.reports, {
      pasteRate,
      planPaste: ({ text, layout }) =>
        planPaste(text, this.layout.tableFor(layout), () => output.capsLock ?? false),
      isOpen: () => actor.getSnapshot().matches('running'),
      trouble: () => this.notice().detail,
      played: (input) => {
        this.monitors.notePlayed(input);
        this.followPointer(input);
      },
    }));
    this.companions = [player.actor];
    this.controllers = new Controllers(player);
    this.monitors = new MonitorKeeper(env.clock, streams, {
      store: options.arrangements,
      feeds,
      controller: () => this.controllers.name,
      holding: () => player.held.holding,
      move: (motion) => this.movePointer(motion),
    });
    this.handlers = { ...this.layout.handlers, ...this.monitors.handlers };
    player.actor.subscribe(() => this.tickWhileOpen());
    actor.on('open', () => this.keeper.open());
    actor.on('release', () => player.held.releaseAll());
    actor.on('no-host', () => player.endPaste());
    actor.on('closed', () => player.stop('The keyboard and mouse had to be opened again.'));
    actor.start();
  }

  facts() {
    return { controller: this.controllers.name ?? null };
  }

  notice(): Notice {
    const snapshot = this.actor.getSnapshot();
    const { capsLock } = this.options.output;
    return snapshot.matches({ running: 'taken' })
      ? { state: 'live', detail: '', capsLock }
      : { state: 'failed', detail: snapshot.context.reason };
  }

  /** Returns why not, if it is refused. */
  admit(link: SeatToClient, session: InputSession | undefined): string | undefined {
    const refusal = this.controllers.admit(link, session);
    const begins = this.controllers.has(link) && !session?.resumes;
    // An empty report changes nothing, and shows at once whether the host takes any.
    if (begins && this.reports.idle && this.actor.getSnapshot().matches('running'))
      this.reports.push([keyboardReport(0, [])]);
    return refusal;
  }

  /** Moves the pointer for a job of the relay's own, outside any session. */
  movePointer(input: Extract<Input, { x: number }>): void {
    if (this.notice().state !== 'live') throw new FarcamError(this.notice().detail);
    this.player.held.play(input, this.env.clock.nowUs(), false);
    this.followPointer(input);
  }

  async close(): Promise<void> {
    this.monitors.interrupt('The relay is stopping.');
    this.player.close();
    this.stopTicking?.();
    this.actor.stop();
    if (!this.reports.idle) await pause(this.env.clock, CLOSE_MS);
    this.reports.clear();
    await this.keeper.close();
  }

  /** Every report comes here, and the machine is told only of a change. */
  private noteHost(takes: boolean): void {
    if (takes === this.actor.getSnapshot().matches({ running: 'no-host' }))
      this.actor.send({ type: takes ? 'HOST_TAKES' : 'NO_HOST' });
  }

  private tickWhileOpen(): void {
    if (!this.player.stopped)
      return void (this.stopTicking ??= every(this.env.clock, TICK_MS, () => this.player.tick()));
    this.stopTicking?.();
    this.stopTicking = undefined;
  }

  private followPointer(input: Input): void {
    if (input.kind !== 'point' && input.kind !== 'move') return;
    const { pointer } = this;
    const { width, height } = this.options.screen;
    const [x, y] =
      input.kind === 'point'
        ? [input.x, input.y]
        : [pointer.cx + input.x / width, pointer.cy + input.y / height];
    this.pointer = { cx: rounded(clamp(x, 0, 1), 5), cy: rounded(clamp(y, 0, 1), 5) };
    this.streams.pointer$.next({ ...this.pointer, atUs: this.env.clock.nowUs() });
  }
}
