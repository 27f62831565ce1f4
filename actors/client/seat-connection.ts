import { Subject, type Subscription } from 'rxjs';
import { seatLinkMachine } from '../../machines/client/seat-link.js';
import { every } from '../../model/clock.js';
import { messageOf } from '../../model/errors.js';
import type { Sound } from '../../model/media.js';
import type { Surroundings } from '../../model/ports.js';
import type { Facility, Input, Notice, Pasted, SeatEvent, SeatToRelay } from '../../model/seat.js';
import { SlidingMinimum } from '../../model/sliding-minimum.js';
import { decide } from '../runtime/decide.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';

const TICK_MS = 500;
/** Two clocks drift a millisecond apart in this time, at worst. */
const OFFSET_PERIOD_US = 5_000_000;

/** A client's stream for one facility of the seat. It calls again by itself until it is closed or refused. */
export class SeatConnection {
  readonly actor;
  /** Media, stamped on this computer's clock. The least network delay seen counts as zero. */
  readonly media$ = new Subject<Sound>();
  readonly pasted$ = new Subject<Pasted>();
  readonly notice$ = new Subject<Notice>();
  private link: SeatToRelay | undefined;
  private listening: Subscription | undefined;
  private offsets = new SlidingMinimum(OFFSET_PERIOD_US);
  /** This clock minus the relay's, measured by the quickest ping. */
  private offsetUs = 0;
  private heardUs = 0;
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: Surroundings & Partial<StageEnv>,
    dial: () => SeatToRelay,
    facility: Facility,
  ) {
    const { clock, drops, transitions = new Subject() } = env;
    const actor = (this.actor = createStageActor(seatLinkMachine, undefined, { ...env, transitions }));
    actor.on('connect', () => {
      this.offsets = new SlidingMinimum(OFFSET_PERIOD_US);
      this.link = dial();
      this.listening = this.link.incoming$.subscribe({
        next: (event) => this.receive(event),
        error: (error) => actor.send({ type: 'BROKEN', reason: messageOf(error) }),
        complete: () => actor.send({ type: 'BROKEN', reason: 'The relay ended the stream.' }),
      });
      this.link.send({ type: 'open', facility });
    });
    actor.on('abort', () => this.detach()?.abort());
    actor.on('drop', () => drops?.add('bundle', 'stale'));
    actor.start();
    this.stopTicking = every(clock, TICK_MS, () =>
      actor.send({ type: 'TICK', silentUs: clock.nowUs() - this.heardUs }),
    );
  }

  get state() {
    const { value, context } = this.actor.getSnapshot();
    return { link: value.link, reason: context.reason };
  }

  /** False if there is no stream now. Input is never kept for a later one. */
  send(input: Input): boolean {
    if (this.state.link !== 'streaming') return false;
    this.link?.send({ type: 'input', input, seenUs: this.env.clock.nowUs() - this.offsetUs });
    return true;
  }

  close(): void {
    this.stopTicking();
    this.actor.stop();
    this.detach()?.close();
  }

  private detach(): SeatToRelay | undefined {
    const { link } = this;
    this.listening?.unsubscribe();
    this.link = undefined;
    return link;
  }

  private receive(event: SeatEvent): void {
    const nowUs = (this.heardUs = this.env.clock.nowUs());
    switch (event.type) {
      case 'ping':
        this.offsetUs = this.offsets.add(nowUs - event.relayUs, nowUs);
        this.link?.send({ type: 'beat', seenUs: nowUs - this.offsetUs });
        return this.actor.send({ type: 'PING' });
      case 'media': {
        this.link?.send({ type: 'ack', seq: event.seq });
        const media = { data: event.data, capturedUs: event.capturedUs + this.offsetUs };
        const pass = () => this.media$.next(media);
        return decide(this.actor, { type: 'MEDIA', queuedUs: nowUs - media.capturedUs }, { pass });
      }
      case 'notice':
        return this.notice$.next(event);
      case 'pasted':
        return this.pasted$.next(event);
      case 'refusal':
        return this.actor.send({ type: 'REFUSED', reason: event.detail });
    }
  }
}
