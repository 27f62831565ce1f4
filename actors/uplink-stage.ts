import type { Observable, Subject, Subscription } from 'rxjs';
import { parseMode } from '../config/specs.js';
import { uplinkMachine, type InFlight } from '../machines/uplink.js';
import { every } from '../model/clock.js';
import { messageOf } from '../model/errors.js';
import type { ClientReport, Demand, LinkToRelay, Peer, RelayMessage } from '../model/link.js';
import { formatMode, mediaBytes, type Health, type Media } from '../model/media.js';
import type { Bundled } from './bundler-stage.js';
import { createStageActor, type StageEnv } from './stage.js';
import { WaitingMedia } from './waiting-media.js';
import { ms } from '../model/numbers.js';
import { describeVersions } from './versions.js';

const TICK_MS = 250;

export interface UplinkOptions {
  dial: () => LinkToRelay;
  self: Peer;
  clientId: string;
  /** Above every attempt of an earlier process with the same id. */
  attemptsBefore?: number | undefined;
  takeOver: boolean;
  report: () => ClientReport;
}

/** Owns the stream to the relay, and closes it. */
export class UplinkStage {
  readonly actor;
  /** What to send: each time the relay becomes ready for media, and each time its host changes its mind. */
  readonly ready$: Subject<Demand>;
  readonly handlers = { version: () => describeVersions(this.options.self, this.relay?.peer) };
  /** The relay's own word on the call, while it is connected. */
  private health: { health: Health; detail: string } | undefined;
  relay: ({ peer: Peer } & Demand) | undefined;
  acknowledged = 0;

  private link: LinkToRelay | undefined;
  private listening: Subscription | undefined;
  private seq = 0;
  private unacknowledged: { seq: number; bytes: number; sentUs: number; alone: boolean }[] = [];
  private readonly outbox: WaitingMedia;
  private readonly subscription: Subscription;
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: StageEnv,
    { bundled$, demand$ }: { bundled$: Observable<Bundled>; demand$: Subject<Demand> },
    private readonly options: UplinkOptions,
  ) {
    this.ready$ = demand$;
    const outbox = (this.outbox = new WaitingMedia(env));
    const actor = (this.actor = createStageActor(uplinkMachine, { takeOver: options.takeOver }, env));
    actor.on('connect', ({ attempt, takeOver }) =>
      this.connect((options.attemptsBefore ?? 0) + attempt, takeOver),
    );
    actor.on('send', () => this.send(outbox.take()));
    actor.on('send-sound', () => this.send(outbox.take('sound')));
    actor.on('discard', () => {
      outbox.discard('video', 'disconnected');
      outbox.discard('audio', 'disconnected');
    });
    actor.on('abort', () => this.detach()?.abort());
    actor.on('hang-up', () => {
      this.link?.send({ type: 'goodbye' });
      this.link?.close();
    });
    this.subscription = bundled$.subscribe((bundled) => {
      if (bundled.type === 'expect') return outbox.follow(bundled);
      outbox.add(bundled.media);
      actor.send({ type: 'OFFER', inFlight: this.inFlight() });
    });
    this.stopTicking = every(env.clock, TICK_MS, () =>
      actor.send({ type: 'TICK', nowUs: env.clock.nowUs() }),
    );
  }

  start(): void {
    this.actor.start();
  }

  facts() {
    const { relay } = this;
    const { value, context } = this.actor.getSnapshot();
    const { connections, roundTripUs } = context;
    const alone: Health = value === 'failed' ? 'failed' : connections > 0 ? 'healing' : 'starting';
    return {
      status: {
        // The relay judges the call. Without one, the uplink says why not.
        ...(this.health ?? { health: alone, detail: context.lastFailure || context.reason }),
        relay: relay?.peer.name ?? null,
        video_mode: relay ? formatMode(relay.mode) : null,
        host_watching: relay?.watching ?? null,
        host_listening: relay?.listening ?? null,
        round_trip_ms: ms(connections > 0 ? roundTripUs : undefined),
        connections,
      },
    };
  }

  /** Says goodbye. Resolves when the stream has ended. */
  async close(): Promise<void> {
    this.stopTicking();
    this.subscription.unsubscribe();
    this.actor.send({ type: 'CLOSE' });
    await new Promise<void>((resolve) => (this.listening ? this.listening.add(resolve) : resolve()));
    this.detach()?.abort();
    this.actor.stop();
  }

  private connect(attempt: number, takeOver: boolean): void {
    const { dial, self, clientId } = this.options;
    this.seq = 0;
    this.unacknowledged = [];
    this.link = dial();
    this.listening = this.link.incoming$.subscribe({
      next: (message) => this.receive(message),
      error: (error) => this.actor.send({ type: 'BROKEN', reason: messageOf(error) }),
      complete: () => this.actor.send({ type: 'BROKEN', reason: 'The relay ended the stream.' }),
    });
    this.link.send({ type: 'hello', peer: self, clientId, attempt, takeOver });
  }

  private detach(): LinkToRelay | undefined {
    const { link } = this;
    this.listening?.unsubscribe();
    this.link = undefined;
    this.health = undefined;
    return link;
  }

  private receive(message: RelayMessage): void {
    const nowUs = this.env.clock.nowUs();
    switch (message.type) {
      case 'ack': {
        const [first] = this.unacknowledged;
        const aloneUs = first?.alone && first.seq === message.seq ? nowUs - first.sentUs : undefined;
        this.acknowledged++;
        this.unacknowledged = this.unacknowledged.filter(({ seq }) => seq > message.seq);
        return this.actor.send({ type: 'ACK', inFlight: this.inFlight(), aloneUs });
      }
      case 'ping': {
        const { relayUs, roundTripUs, health, detail } = message;
        const { epoch } = this.outbox;
        this.link?.send({ type: 'pong', relayUs, clientUs: nowUs, epoch, report: this.options.report() });
        this.health = { health, detail };
        return this.actor.send({ type: 'PING', roundTripUs, nowUs });
      }
      case 'welcome':
        if (this.adopt(message.peer, { mode: message.mode, watching: true, listening: true })) {
          this.actor.send({ type: 'WELCOME', nowUs });
        }
        return;
      case 'demand': {
        const syncing = this.actor.getSnapshot().matches({ trying: { connected: 'syncing' } });
        if (this.relay && this.adopt(this.relay.peer, message) && !syncing) this.ready$.next(this.relay);
        return;
      }
      case 'ready':
        this.actor.send({ type: 'READY' });
        return this.relay && this.ready$.next(this.relay);
      case 'refusal':
        return this.actor.send({ type: 'REFUSED', reason: message.detail });
    }
  }

  /** False, and the end of the call, if the mode is beyond this client's limits. */
  private adopt(peer: Peer, { mode, watching, listening }: Demand): boolean {
    try {
      this.relay = { peer, mode: parseMode(formatMode(mode)), watching, listening };
      return true;
    } catch (error) {
      this.actor.send({
        type: 'REFUSED',
        reason: `The relay asks for ${formatMode(mode)}, but ${messageOf(error)}.`,
      });
      return false;
    }
  }

  private send(media: Media | undefined): void {
    if (!media) return;
    const [seq, sentUs] = [++this.seq, this.env.clock.nowUs()];
    this.unacknowledged.push({
      seq,
      bytes: mediaBytes(media),
      sentUs,
      alone: this.unacknowledged.length === 0,
    });
    this.link?.send({ type: 'bundle', bundle: { ...media, seq, epoch: this.outbox.epoch, sentUs } });
  }

  private inFlight(): InFlight {
    const nowUs = this.env.clock.nowUs();
    return {
      count: this.unacknowledged.length,
      bytes: this.unacknowledged.reduce((sum, { bytes }) => sum + bytes, 0),
      ageUs: nowUs - (this.unacknowledged[0]?.sentUs ?? nowUs),
    };
  }
}
