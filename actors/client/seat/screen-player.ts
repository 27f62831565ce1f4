import { createActor } from 'xstate';
import { referenceChainMachine } from '../../../machines/link/reference-chain.js';
import { BoundedQueue } from '../../../model/basics/bounded-queue.js';
import { MAX_FRAME_BYTES } from '../../../model/limits.js';
import type { Surroundings } from '../../../model/ports.js';
import type { Feed, HostPacket, ScreenOutput, SeatToRelay } from '../../../model/seat.js';
import { decide } from '../../runtime/decide.js';
import type { DropCounter } from '../../runtime/drop-counter.js';
import { SeatConnection } from './seat-connection.js';
import type { Downlink } from './downlink.js';

/** With this many frames waiting for the decoder, the relay is asked to wait. */
const BEHIND = 3;
/** How often a waiting frame is looked at again, since input makes it due at once. */
const RECHECK_US = 20_000;
/** Room for the longest playout delay, which also bounds a frame's age, since an overdue frame is shown at once. */
const WAITING = { count: 128, bytes: 4 * MAX_FRAME_BYTES, ageUs: Infinity };

export interface ScreenPlayerOptions {
  dial: () => SeatToRelay;
  feed: Feed;
  codecs: readonly string[];
  downlink: Downlink;
  output: ScreenOutput;
}

/** Shows one of the host's screens in step with the host's sound. Frames wait compressed, since they are small. */
export class ScreenPlayer {
  readonly connection: SeatConnection;
  private readonly actor;
  private readonly waiting = new BoundedQueue<HostPacket>(WAITING, (reason) => this.overflowed(reason));
  private behind = false;
  private timer: unknown;

  constructor(
    private readonly env: Surroundings & { drops: DropCounter },
    private readonly options: ScreenPlayerOptions,
  ) {
    const actor = (this.actor = createActor(referenceChainMachine, {
      clock: env.clock,
      input: { rising: true },
    }));
    const connection = (this.connection = new SeatConnection(env, options.dial, options.feed, options));
    actor.on('ask', () => connection.send({ type: 'feedback', keyFrame: true, behind: this.behind }));
    actor.on('drop', ({ reason }) => env.drops.add('video', reason));
    actor.start();
    connection.dropped$.subscribe(() =>
      actor.send({ type: 'LOST', reason: 'A frame was dropped on the way.' }),
    );
    connection.renewed$.subscribe(() => {
      this.behind = false;
      actor.send({ type: 'RESET', reason: 'A new stream began.' });
    });
    connection.media$.subscribe((frame) => {
      const { key = true, number } = frame;
      decide(
        actor,
        { type: 'FRAME', key, number },
        { pass: () => this.waiting.push(frame, env.clock.nowUs()) },
      );
      this.play();
    });
  }

  close(): void {
    this.connection.close();
    this.env.clock.clearTimeout(this.timer);
    this.waiting.takeAll();
    this.actor.stop();
  }

  private play(): void {
    const { clock } = this.env;
    const { output, downlink } = this.options;
    const leftUs = (): number =>
      (this.waiting.at(0)?.capturedUs ?? Infinity) + downlink.screenDelayUs - output.leadUs - clock.nowUs();
    const behind = output.backlog >= (this.behind ? 1 : BEHIND);
    if (behind !== this.behind) this.connection.send({ type: 'feedback', keyFrame: false, behind });
    this.behind = behind;
    while (leftUs() <= 0) output.show(this.waiting.shift()!, () => this.failed());
    clock.clearTimeout(this.timer);
    if (behind || this.waiting.length > 0)
      this.timer = clock.setTimeout(() => this.play(), Math.min(leftUs(), RECHECK_US) / 1000);
  }

  /** The frames behind a dropped one cannot be decoded without it, so they go too, and a key frame is asked for. */
  private overflowed(reason: string): void {
    this.env.drops.add('video', reason, 1 + this.waiting.takeAll().length);
    this.actor.send({ type: 'LOST', reason: 'A frame could not be decoded.' });
  }

  private failed(): void {
    this.env.drops.add('video', 'undecodable');
    if (this.actor.getSnapshot().status === 'active')
      this.actor.send({ type: 'LOST', reason: 'A frame could not be decoded.' });
  }
}
