import { Subject } from 'rxjs';
import { inputMachine } from '../../../../machines/client/input.js';
import { every } from '../../../../model/clock.js';
import { FIRST_MODIFIER } from '../../../../model/input/keys.js';
import type { Surroundings } from '../../../../model/ports.js';
import { MAX_INPUT_DELAY_US, MAX_WAITING_INPUTS } from '../../../../model/seat.js';
import type { Input, Notice, Pasted, SeatEvent, SeatToRelay } from '../../../../model/seat.js';
import { decide } from '../../../runtime/decide.js';
import { createStageActor } from '../../../runtime/stage.js';
import { SeatConnection } from '../seat-connection.js';
import type { Downlink } from '../downlink.js';
import { InputLog } from './input-log.js';
import { Losses } from './losses.js';
import { SeatCommands } from './seat-commands.js';

const TICK_MS = 100;
/** While an ordinary key is down, the relay hears this often that it still is. */
const BEAT_MS = 20;

type Press = Extract<Input, { down: boolean }>;

const isOrdinaryKey = ({ kind, code }: Press): boolean => kind === 'key' && code < FIRST_MODIFIER;

/** Gets a user's inputs to the host, whole and in order, across any number of streams. Whoever opens it closes it. */
export class InputSender {
  readonly actor;
  readonly connection: SeatConnection;
  readonly commands: SeatCommands;
  readonly pasted$ = new Subject<Pasted>();
  /** Whether the host takes input. Undefined until the relay has said. */
  notice: Notice | undefined;
  private log = new InputLog();
  /** What was done after the session had stopped. */
  private dropped: Input[] = [];
  /** What the user holds down, by kind and code. */
  private readonly held = new Map<string, Press>();
  private paste: Input | undefined;
  /** A paste lets go of every modifier at the host, though its user may still hold some. */
  private modifiersAreUp = false;
  private doneUs = -Infinity;
  private heardUs: number;
  private stopBeating: (() => void) | undefined;
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: Surroundings,
    dial: () => SeatToRelay,
    private readonly downlink?: Downlink,
  ) {
    const { clock } = env;
    this.heardUs = clock.nowUs();
    const input = {
      session: () => this.log.reopen(),
      idleUs: () => (this.held.size > 0 || this.paste || !this.settled ? 0 : clock.nowUs() - this.doneUs),
    };
    const actor = (this.actor = createStageActor(inputMachine, undefined, {
      ...env,
      transitions: new Subject(),
    }));
    const connection = (this.connection = new SeatConnection(env, dial, 'input', { downlink, input }));
    this.commands = new SeatCommands(connection);
    actor.on('redial', () => connection.redial('The connection is stuck.'));
    actor.on('stop', () => this.flush());
    actor.on('begin', () => this.begin());
    actor.start();
    connection.renewed$.subscribe(() => this.flush());
    connection.events$.subscribe((event) => this.receive(event));
    connection.notice$.subscribe((notice) => (this.notice = notice));
    connection.actor.subscribe(
      ({ value, context }) =>
        value.link === 'refused' && actor.send({ type: 'REFUSED', reason: context.reason }),
    );
    this.stopTicking = every(clock, TICK_MS, () => this.tick());
  }

  /** Whether the host has taken everything. */
  get settled(): boolean {
    return this.isOpen && this.log.waiting.length === 0;
  }

  /** What the host has not got, once input has stopped. Until the relay has had its say, some of it may have got through. */
  get losses(): Losses {
    const losses = new Losses();
    const drags = [...this.held.values()].filter(({ kind }) => kind === 'button');
    const unfinished = [
      ...drags.map((press) => ({ ...press, down: false })),
      ...(this.paste ? [this.paste] : []),
    ];
    for (const input of [...this.log.waiting.map(({ input }) => input), ...this.dropped, ...unfinished])
      losses.add(input);
    return losses;
  }

  /** False if input has stopped, and this is lost too. */
  send(input: Input): boolean {
    const nowUs = (this.doneUs = this.env.clock.nowUs());
    this.downlink?.noteInput();
    // A timer may be late, and nothing may be queued behind what is already lost.
    this.tick();
    decide(
      this.actor,
      { type: 'INPUT', waiting: this.log.waiting.length },
      {
        queue: () => this.queue(input, nowUs),
        drop: () => this.drop(input),
      },
    );
    this.note(input);
    if (this.isOpen) this.flush();
    return this.isOpen;
  }

  /** The user has seen what was lost. */
  resume(): void {
    this.actor.send({ type: 'RESUME' });
  }

  /** The relay plays what it has had, and lets go of everything. */
  close(): void {
    this.stopTicking();
    this.stopBeating?.();
    this.actor.stop();
    this.commands.fail('The connection was closed before the relay answered.');
    this.connection.send({ type: 'stop' });
    this.connection.close();
  }

  private get isOpen(): boolean {
    return this.actor.getSnapshot().matches('open');
  }

  private get heldModifiers(): Press[] {
    return [...this.held.values()].filter((press) => press.kind === 'key' && !isOrdinaryKey(press));
  }

  private queue(input: Input, nowUs: number): void {
    const presses = input.kind === 'wheel' || ('down' in input && input.down);
    if (this.modifiersAreUp && presses && !this.paste) {
      for (const press of this.heldModifiers) this.log.add(press, nowUs);
      this.modifiersAreUp = false;
    }
    this.modifiersAreUp ||= input.kind === 'paste';
    this.log.add(input, nowUs);
  }

  private drop(input: Input): void {
    if (input.kind !== 'point' && input.kind !== 'move' && this.dropped.length < MAX_WAITING_INPUTS)
      this.dropped.push(input);
  }

  private note(input: Input): void {
    const { held } = this;
    if (input.kind === 'release') held.clear();
    if (input.kind === 'paste') this.paste = input;
    if ('down' in input && input.down) held.set(`${input.kind} ${input.code}`, input);
    else if ('down' in input) held.delete(`${input.kind} ${input.code}`);
    if ([...held.values()].some(isOrdinaryKey)) {
      this.stopBeating ??= every(this.env.clock, BEAT_MS, () => this.log.answered && this.connection.beat());
    } else {
      this.stopBeating?.();
      this.stopBeating = undefined;
    }
  }

  private flush(): void {
    const { connection } = this;
    if (this.actor.getSnapshot().matches('stopped')) return connection.send({ type: 'stop' });
    for (const request of this.log.unsent(connection.offsetUs, this.env.clock.nowUs()))
      connection.send(request);
  }

  /** Modifiers that the user still holds are pressed again. Anything else would be a new press. */
  private begin(): void {
    const modifiers = this.heldModifiers;
    this.commands.fail('The connection was lost before the relay answered.');
    this.log = new InputLog();
    this.dropped = [];
    this.paste = undefined;
    this.note({ kind: 'release' });
    for (const press of modifiers) {
      this.note(press);
      this.log.add(press, this.env.clock.nowUs());
    }
    this.connection.redial('Input begins anew.');
  }

  private tick(): void {
    const { log } = this;
    const nowUs = this.env.clock.nowUs();
    if (nowUs - this.heardUs > MAX_INPUT_DELAY_US) this.commands.fail('The relay cannot be reached.');
    const underWay = this.paste || [...this.held.values()].some(({ kind }) => kind === 'button');
    const sinceUs = Math.min(
      log.waiting[0]?.atUs ?? nowUs,
      underWay ? Math.max(this.heardUs, this.doneUs) : nowUs,
    );
    const stuckUs = this.connection.state.link === 'streaming' ? log.stuckUs(nowUs) : 0;
    this.actor.send({ type: 'TICK', waitedUs: nowUs - sinceUs, stuckUs });
  }

  private receive(event: SeatEvent): void {
    const { log } = this;
    const nowUs = (this.heardUs = this.env.clock.nowUs());
    if (event.type === 'ping' && !log.answered) {
      log.answered = true;
      this.flush();
    } else if (event.type === 'pasted' && event.seq >= log.pasteSeq) {
      if (event.ended) this.paste = undefined;
      this.pasted$.next(event);
    } else if (event.type === 'progress') {
      log.follow(event, nowUs);
      if (event.stopped) this.actor.send({ type: 'STOPPED', reason: event.stopped, lost: this.losses.any });
    }
  }
}
