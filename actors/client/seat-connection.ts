import { Subject, type Subscription } from 'rxjs';
import { seatLinkMachine } from '../../machines/client/seat-link.js';
import { every } from '../../model/clock.js';
import { messageOf } from '../../model/errors.js';
import type { Bundle } from '../../model/media.js';
import type { Surroundings } from '../../model/ports.js';
import type { Facility, HostPacket, Input, Notice, Pasted, ScreenFeedback } from '../../model/seat.js';
import type { SeatEvent, SeatToRelay } from '../../model/seat.js';
import { SlidingMinimum } from '../../model/sliding-minimum.js';
import { decide } from '../runtime/decide.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import type { WayBack } from './way-back.js';

const TICK_MS = 500;
/** Two clocks drift a millisecond apart in this time, at worst. */
const OFFSET_PERIOD_US = 5_000_000;

export interface SeatOptions {
  /** That of the client's call. Without it, everything goes by the stream, and uncompressed. */
  wayBack?: WayBack | undefined;
  /** What the client decodes. */
  codecs?: readonly string[] | undefined;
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
  readonly pasted$ = new Subject<Pasted>();
  readonly notice$ = new Subject<Notice>();
  /** The way of the latest media, or of input. */
  path: 'udp' | 'tcp' = 'tcp';
  /** This clock minus the relay's, measured by the quickest ping. */
  offsetUs = 0;
  private link: SeatToRelay | undefined;
  private listening: Subscription | undefined;
  private offsets = new SlidingMinimum(OFFSET_PERIOD_US);
  private heardUs = 0;
  private inputUs = -Infinity;
  /** The keys and buttons that are down, and a paste. The end of the stream would end them. */
  private readonly held = new Set<string>();
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: Surroundings & Partial<StageEnv>,
    dial: () => SeatToRelay,
    facility: Facility,
    private readonly options: SeatOptions = {},
  ) {
    const { wayBack, codecs } = options;
    const { clock, drops, transitions = new Subject() } = env;
    const actor = (this.actor = createStageActor(seatLinkMachine, undefined, { ...env, transitions }));
    actor.on('connect', () => {
      this.offsets = new SlidingMinimum(OFFSET_PERIOD_US);
      this.held.clear();
      const channel = facility === 'input' ? wayBack?.dialInput() : undefined;
      const viewer = codecs && wayBack?.viewer(codecs);
      this.path = channel ? 'udp' : 'tcp';
      this.link = channel ?? dial();
      this.listening = this.link.incoming$.subscribe({
        next: (event) => this.receive(event),
        error: (error) => actor.send({ type: 'BROKEN', reason: messageOf(error) }),
        complete: () => actor.send({ type: 'BROKEN', reason: 'The relay ended the stream.' }),
      });
      this.listening.add(
        wayBack?.bundles$.subscribe((bundle) => bundle.epoch === viewer?.stream && this.unpack(bundle)),
      );
      this.link.send({ type: 'open', facility, clientId: wayBack?.clientId, ...(viewer && { viewer }) });
      this.renewed$.next();
    });
    actor.on('abort', () => this.detach()?.abort());
    actor.on('drop', () => {
      drops?.add('bundle', 'stale');
      this.dropped$.next();
    });
    actor.start();
    this.stopTicking = every(clock, TICK_MS, () => {
      const nowUs = clock.nowUs();
      actor.send({ type: 'TICK', silentUs: nowUs - this.heardUs });
      if (facility === 'input' && this.path === 'tcp' && wayBack?.takesInput)
        actor.send({ type: 'UDP_OFFERED', idleUs: this.held.size > 0 ? 0 : nowUs - this.inputUs });
    });
  }

  get state() {
    const { value, context } = this.actor.getSnapshot();
    return { link: value.link, reason: context.reason };
  }

  /** False if there is no stream now. Input is never kept for a later one. */
  send(input: Input): boolean {
    if (this.state.link !== 'streaming') return false;
    this.note(input);
    this.link?.send({ type: 'input', input, seenUs: this.env.clock.nowUs() - this.offsetUs });
    return true;
  }

  tell(feedback: ScreenFeedback): void {
    this.link?.send({ type: 'feedback', ...feedback });
  }

  close(): void {
    this.stopTicking();
    this.actor.stop();
    this.detach()?.close();
  }

  private note(input: Input): void {
    const { held } = this;
    this.options.wayBack?.noteInput();
    this.inputUs = this.env.clock.nowUs();
    if (input.kind === 'release') held.clear();
    if (input.kind === 'paste') held.add(input.kind);
    if ('down' in input) held[input.down ? 'add' : 'delete'](`${input.kind} ${input.code}`);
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
    const queuedUs = this.env.clock.nowUs() - capturedUs;
    decide(
      this.actor,
      { type: 'MEDIA', queuedUs },
      { pass: () => this.media$.next({ ...packet, capturedUs }) },
    );
  }

  private receive(event: SeatEvent): void {
    const nowUs = (this.heardUs = this.env.clock.nowUs());
    switch (event.type) {
      case 'ping':
        this.offsetUs = this.offsets.add(nowUs - event.relayUs, nowUs);
        this.link?.send({ type: 'beat', seenUs: nowUs - this.offsetUs });
        return this.actor.send({ type: 'PING' });
      case 'media':
        this.link?.send({ type: 'ack', seq: event.seq });
        return this.offer({ data: event.data, capturedUs: event.capturedUs });
      case 'bundle':
        this.link?.send({ type: 'ack', seq: event.bundle.seq });
        return this.unpack(event.bundle);
      case 'notice':
        return this.notice$.next(event);
      case 'pasted':
        return this.pasted$.next(event);
      case 'refusal':
        return this.actor.send({ type: 'REFUSED', reason: event.detail });
    }
  }
}
