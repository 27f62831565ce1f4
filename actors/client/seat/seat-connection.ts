import { Subject, type Subscription } from 'rxjs';
import { seatLinkMachine } from '../../../machines/client/seat-link.js';
import { every } from '../../../model/clock.js';
import { PING_MS, SILENCE_US } from '../../../model/deadlines.js';
import { messageOf } from '../../../model/errors.js';
import { incompatibility, PROTOCOL_VERSION } from '../../../model/link.js';
import type { Bundle } from '../../../model/media.js';
import type { Surroundings } from '../../../model/ports.js';
import {
  MAX_RETURN_AGE_US,
  type Facility,
  type HostPacket,
  type InputSession,
  type Notice,
} from '../../../model/seat.js';
import type { SeatEvent, SeatRequest, SeatToRelay } from '../../../model/seat.js';
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { Downlink } from './downlink.js';

/**
 * A dial that began in a stall backs off for seconds, so one for input is given up after `leastUs`. It gets more on a
 * slow path, and as the outage lasts, since a busy computer or a new network may need that.
 */
const REDIAL = { leastUs: 700_000, timesQuickest: 2, shareOfOutage: 0.5 };
/** Two clocks drift a millisecond apart in this time, at worst. */
const OFFSET_PERIOD_US = 5_000_000;

export interface SeatOptions {
  /** That of the client's call. Without it, everything goes by the stream, and uncompressed. */
  downlink?: Downlink | undefined;
  /** What the client decodes. */
  codecs?: readonly string[] | undefined;
  input?: {
    /** For the next stream. */
    session(): InputSession;
    /** For how long nothing has been done or held. */
    idleUs(): number;
  };
}

/** A client's stream for one facility of the seat. It calls again by itself until it is closed or refused. */
export class SeatConnection {
  readonly actor;
  /** Media, stamped on this computer's clock. The least network delay seen counts as zero. */
  readonly media$ = new Subject<HostPacket>();
  /** Emits when media was dropped as stale. */
  readonly dropped$ = new Subject<void>();
  /** Emits with each new stream, whose frames are numbered afresh. */
  readonly renewed$ = new Subject<void>();
  /** What is neither media nor a notice. A ping comes here before it is answered. */
  readonly events$ = new Subject<SeatEvent>();
  readonly notice$ = new Subject<Notice>();
  /** The way of the latest media, or of input. */
  path: 'udp' | 'tcp' = 'tcp';
  /** This clock minus the relay's, measured by the quickest ping. */
  offsetUs = 0;
  private link: SeatToRelay | undefined;
  private listening: Subscription | undefined;
  private offsets = new SlidingMinimum(OFFSET_PERIOD_US);
  private heardUs = 0;
  /** When the stream was dialled, how long the quickest by TCP took to answer, and when one last did. */
  private readonly dials = { beganUs: 0, tookUs: Infinity, pingedUs: -Infinity };
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: Surroundings & Partial<StageEnv>,
    dial: () => SeatToRelay,
    facility: Facility,
    { downlink, codecs, input }: SeatOptions = {},
  ) {
    const { clock, transitions = new Subject() } = env;
    const actor = (this.actor = createStageActor(seatLinkMachine, undefined, { ...env, transitions }));
    actor.on('connect', ({ fresh }) => {
      const session = input?.session();
      // A session's stamps must agree across its streams, and the first ping after a stall is late.
      if (!session?.resumes) this.offsets = new SlidingMinimum(OFFSET_PERIOD_US);
      this.heardUs = this.dials.beganUs = clock.nowUs();
      // After a stall a data channel backs off for seconds, though media gets through beside it.
      const channel = input && fresh ? downlink?.dialInput() : undefined;
      const viewer = codecs && downlink?.viewer(codecs);
      this.path = channel ? 'udp' : 'tcp';
      this.link = channel ?? dial();
      this.listening = this.link.incoming$.subscribe({
        next: (event) => this.receive(event),
        error: (error) => actor.send({ type: 'BROKEN', reason: messageOf(error) }),
        complete: () => actor.send({ type: 'BROKEN', reason: 'The relay ended the stream.' }),
      });
      this.listening.add(
        downlink?.bundles$.subscribe((bundle) => bundle.epoch === viewer?.stream && this.unpack(bundle)),
      );
      this.link.send({ type: 'open', facility, clientId: downlink?.clientId, viewer, session });
      this.renewed$.next();
    });
    actor.on('abort', () => this.detach()?.abort());
    actor.start();
    const silenceUs = input ? SILENCE_US.relayForInput : SILENCE_US.relay;
    this.stopTicking = every(clock, PING_MS.seat, () => {
      const dialling = this.state.link !== 'streaming' && this.path === 'tcp';
      const limitUs = !dialling ? silenceUs : input ? this.dialLimitUs : Infinity;
      actor.send({ type: 'TICK', silentUs: clock.nowUs() - this.heardUs, limitUs });
      if (input && this.path === 'tcp' && downlink?.takesInput)
        actor.send({ type: 'UDP_OFFERED', idleUs: input.idleUs() });
    });
  }

  get state() {
    const { value, context } = this.actor.getSnapshot();
    return { link: value.link, reason: context.reason };
  }

  /** It is lost if there is no stream now. */
  send(request: SeatRequest): void {
    this.link?.send(request);
  }

  /** Tells the relay that nothing more has happened until now. */
  beat(): void {
    this.send({ type: 'beat', seenUs: this.env.clock.nowUs() - this.offsetUs });
  }

  /** Gives the stream up for a new one. */
  redial(reason: string): void {
    this.actor.send({ type: 'BROKEN', reason });
  }

  close(): void {
    this.stopTicking();
    this.actor.stop();
    this.detach()?.close();
  }

  private get dialLimitUs(): number {
    const { beganUs, tookUs, pingedUs } = this.dials;
    const usualUs = Number.isFinite(tookUs) ? tookUs : REDIAL.leastUs;
    return Math.max(
      REDIAL.leastUs,
      REDIAL.timesQuickest * usualUs,
      REDIAL.shareOfOutage * (beganUs - pingedUs),
    );
  }

  private detach(): SeatToRelay | undefined {
    const { link } = this;
    this.listening?.unsubscribe();
    this.link = undefined;
    return link;
  }

  private unpack({ video, audio, overUdp, repaired, headroomUs }: Bundle): void {
    // Media shows that the relay is there, while lost packets hold up the pings on the stream.
    this.heardUs = this.env.clock.nowUs();
    this.path = overUdp ? 'udp' : 'tcp';
    for (const packet of video ? [video] : audio) this.offer({ ...packet, repaired, headroomUs });
  }

  private offer(packet: HostPacket): void {
    const capturedUs = packet.capturedUs + this.offsetUs;
    const fresh = this.env.clock.nowUs() - capturedUs <= MAX_RETURN_AGE_US;
    // UDP can overtake the first ping, without which no stamp can be read.
    if (fresh && this.state.link === 'streaming') return this.media$.next({ ...packet, capturedUs });
    this.env.drops?.add('bundle', 'stale');
    this.dropped$.next();
  }

  private receive(event: SeatEvent): void {
    const nowUs = (this.heardUs = this.env.clock.nowUs());
    switch (event.type) {
      case 'ping':
        if (this.state.link === 'connecting' && this.path === 'tcp')
          this.dials.tookUs = Math.min(this.dials.tookUs, nowUs - this.dials.beganUs);
        this.dials.pingedUs = nowUs;
        this.offsetUs = this.offsets.add(nowUs - event.relayUs, nowUs);
        if (this.state.link === 'connecting') this.actor.send({ type: 'PING' });
        this.events$.next(event);
        return this.beat();
      case 'bundle':
        this.link?.send({ type: 'ack', seq: event.bundle.seq, seenUs: nowUs - this.offsetUs });
        return this.unpack(event.bundle);
      case 'notice': {
        const reason = incompatibility(PROTOCOL_VERSION, event.protocolVersion);
        return reason ? this.actor.send({ type: 'REFUSED', reason }) : this.notice$.next(event);
      }
      case 'refusal':
        return this.actor.send({ type: 'REFUSED', reason: event.detail });
      default:
        return this.events$.next(event);
    }
  }
}
