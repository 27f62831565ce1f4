import type { Observable, Subject, Subscription } from 'rxjs';
import { parseMode } from '../../../config/settings/mode.js';
import type { Carrier } from '../../../machines/client/bundler.js';
import { uplinkMachine } from '../../../machines/client/uplink.js';
import { every } from '../../../model/clock.js';
import type { Compression } from '../../../model/codecs.js';
import { messageOf } from '../../../model/errors.js';
import {
  type ClientReport,
  type Demand,
  type LinkToRelay,
  type Peer,
  type Reception,
  type RelayMessage,
} from '../../../model/link.js';
import { formatMode, type Health } from '../../../model/media.js';
import { ms } from '../../../model/basics/numbers.js';
import type { Watcher } from '../../../model/watchers.js';
import { viaOf } from '../../link/path-status.js';
import { endsShortOfCpu, ProcessorWatch } from '../../link/processor-watch.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import { describeVersions } from '../../runtime/versions.js';
import { WatcherLog } from '../../runtime/watcher-log.js';
import type { Bundled } from '../bundler-stage.js';
import type { Expectation } from '../capture/capture-stage.js';
import { Compressor } from './compressor.js';
import { MediaDispatch } from './media-dispatch.js';
import { PingAnswerer } from './ping-answerer.js';
import { UplinkPaths, type UplinkPathsOptions } from './uplink-paths.js';

const TICK_MS = 250;
/** The relay says what it receives four times a second. Older word than this is no longer true. */
const RECEPTION_US = 1_000_000;

export interface UplinkOptions extends UplinkPathsOptions {
  self: Peer;
  clientId: string;
  /** Stands for the id in `status`. */
  clientTag?: string | undefined;
  /** Added to the attempt number, so that it exceeds those of an earlier process with the same id. */
  attemptsBefore?: number | undefined;
  takeOver: boolean;
  /** The only caller that `takeOver` may replace. Without it, any. */
  takeOverFrom?: string | undefined;
  report: () => ClientReport;
  /** The encoders. Without them, media is always sent as it was captured. */
  compression?: Compression | undefined;
  lowLatency?: boolean | undefined;
  /** The call carries the stimulus of a measurement. */
  probe?: boolean | undefined;
}

interface UplinkEdges {
  bundled$: Observable<Bundled>;
  demand$: Subject<Demand>;
  path$: Subject<Carrier>;
}

/** Owns the stream to the relay, and closes it. */
export class UplinkStage {
  readonly actor;
  /** The host's demand. It is emitted when the relay becomes ready for media, and after each change. */
  readonly ready$: Subject<Demand>;
  readonly handlers = { version: () => describeVersions(this.options.self, this.relay?.peer) };
  /** The call's health as the relay reports it, while it is connected. */
  private health: { health: Health; detail: string } | undefined;
  private reception: { figures: Reception | undefined; atUs: number } | undefined;
  relay: ({ peer: Peer } & Demand) | undefined;
  /** Everybody else who watches, records or types. It outlasts a lost stream, as they may. Null until the relay has said. */
  private watchers: readonly Watcher[] | null = null;
  private readonly watcherLog: WatcherLog;
  /** What the capture stage lets out. */
  private expectation: Expectation | undefined;

  private readonly paths: UplinkPaths;
  /** The stream that the path was last chosen for. */
  private routed: LinkToRelay | undefined;
  private listening: Subscription | undefined;
  private readonly compressor: Compressor;
  private readonly processor: ProcessorWatch;
  private relayShort = false;
  private pings: PingAnswerer | undefined;
  private readonly dispatch: MediaDispatch;
  private readonly subscription: Subscription;
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: StageEnv,
    { bundled$, demand$, path$ }: UplinkEdges,
    private readonly options: UplinkOptions,
  ) {
    this.ready$ = demand$;
    this.watcherLog = new WatcherLog(env, 'Nobody else watches, records or types any more.');
    const actor = (this.actor = createStageActor(uplinkMachine, { takeOver: options.takeOver }, env));
    const paths = (this.paths = new UplinkPaths(env, options, () => this.stalled));
    const { rate, udp } = paths;
    const compressor = (this.compressor = new Compressor(env, options.compression, {
      deliver: (media) => this.dispatch.transmit(media),
      ready: () => {
        // An encoder that keeps failing takes its codec off the list.
        const codec = rate.quality?.codec;
        if (codec && options.compression?.offered.includes(codec) === false) this.agree(false);
        if (this.dispatch.outbox.holdsFrame) this.dispatch.offer();
      },
      timed: (costUs) => rate.picture.encoder.note(costUs),
      failed: (reason) => actor.send({ type: 'REFUSED', reason }),
    }));
    this.dispatch = new MediaDispatch(env, actor, paths, compressor);
    paths.carrier$.subscribe((carrier) => path$.next(carrier));
    this.processor = new ProcessorWatch({ ...env, stage: uplinkMachine.id });
    actor.on('connect', ({ attempt, takeOver }) =>
      this.connect((options.attemptsBefore ?? 0) + attempt, takeOver),
    );
    actor.on('abort', () => this.detach()?.abort());
    actor.on('hang-up', () => paths.tcp?.hangUp());
    this.subscription = bundled$.subscribe((bundled) => {
      this.dispatch.take(bundled);
      if (bundled.type !== 'expect') return;
      this.expectation = bundled;
      this.tellChoice();
    });
    this.stopTicking = every(env.clock, TICK_MS, () => {
      actor.send({ type: 'TICK', nowUs: env.clock.nowUs(), overUdp: udp.carries });
      paths.tend();
      this.watcherLog.remind();
    });
  }

  get companions() {
    const { rate, udp } = this.paths;
    return [
      rate.actor,
      udp.actor,
      rate.budget.actor,
      ...this.processor.companions,
      ...rate.picture.encoder.companions,
    ];
  }

  /** Whether the relay has confirmed any media. */
  get delivered(): boolean {
    return this.dispatch.confirmed;
  }

  start(): void {
    this.processor.actor.start();
    this.paths.start();
    this.actor.start();
    // Loading the encoders only when the link narrows would add to the break. Now, it overlaps the dialling.
    if (this.options.udp) this.compressor.loaded();
  }

  facts() {
    const { relay, reception } = this;
    const fresh = reception && this.env.clock.nowUs() - reception.atUs < RECEPTION_US;
    const { value, context } = this.actor.getSnapshot();
    const { connections, roundTripUs, refusal } = context;
    const alone: Health = value === 'failed' ? 'failed' : connections > 0 ? 'healing' : 'starting';
    return {
      status: {
        // The relay judges the call. Without one, the uplink says why not.
        ...(this.health ?? { health: alone, detail: context.lastFailure || context.reason }),
        relay: relay?.peer.name ?? null,
        connected: this.actor.getSnapshot().hasTag('connected'),
        refusal: refusal ? { code: refusal.code, caller: refusal.caller ?? null } : null,
        client_tag: this.options.clientTag ?? null,
        video_mode: relay ? formatMode(relay.mode) : null,
        host_watching: relay?.watching ?? null,
        host_listening: relay?.listening ?? null,
        round_trip_ms: ms(connections > 0 ? roundTripUs : undefined),
        connections,
        watchers: this.watchers,
        short_of_cpu: this.shortOfCpu,
        received: (fresh && reception.figures) || null,
        ...this.paths.rate.status(),
        ...this.paths.udp.status(),
        via: relay && this.link ? viaOf(this.paths.udp.carrier, this.link) : null,
      },
    };
  }

  /** Says goodbye. Resolves when the stream has ended. */
  async close(): Promise<void> {
    this.stopTicking();
    this.processor.close();
    this.subscription.unsubscribe();
    this.actor.send({ type: 'CLOSE' });
    await new Promise<void>((resolve) => (this.listening ? this.listening.add(resolve) : resolve()));
    this.detach()?.abort();
    this.actor.stop();
    this.paths.close();
    await this.compressor.close();
  }

  private get link(): LinkToRelay | undefined {
    return this.paths.tcp?.link;
  }

  /** Of either event loop. A relay that limits the frame rate says that it is short, though it keeps up. */
  private get stalled(): boolean {
    return this.processor.short || (this.relayShort && this.paths.rate.picture.relayFps === 0);
  }

  /** Of CPU, for the event loop or for the encoder. */
  private get short(): boolean {
    return this.processor.short || this.paths.rate.picture.encoder.short;
  }

  private get shortOfCpu() {
    return endsShortOfCpu({ client: this.short, relay: this.link && this.relayShort });
  }

  private connect(attempt: number, takeOver: boolean): void {
    const { dial, self, clientId, lowLatency, probe, report, takeOverFrom } = this.options;
    const link = dial();
    this.pings = new PingAnswerer(link, {
      clock: this.env.clock,
      epoch: () => this.dispatch.outbox.epoch,
      report: () => ({ ...report(), shortOfCpu: this.short }),
    });
    this.listening = link.incoming$.subscribe({
      next: (message) => this.receive(message),
      error: (error) => this.actor.send({ type: 'BROKEN', reason: messageOf(error) }),
      complete: () => this.actor.send({ type: 'BROKEN', reason: 'The relay ended the stream.' }),
    });
    const hello = { peer: self, clientId, attempt, takeOver, takeOverFrom, lowLatency, probe };
    this.paths.begin(link, { type: 'hello', ...hello }, () => this.bulkLost());
  }

  /** The relay plays nothing of a kind that is off, so this goes out ahead of the media. */
  private tellChoice(): void {
    const { camera: cameraOn = false, microphone: microphoneOn = false } = this.expectation ?? {};
    if (this.actor.getSnapshot().hasTag('connected'))
      this.link?.send({ type: 'choice', cameraOn, microphoneOn });
  }

  private bulkLost(): void {
    if (this.actor.getSnapshot().matches('closed')) this.paths.tcp?.hangUp();
    else this.dispatch.resume();
  }

  private detach(): LinkToRelay | undefined {
    this.listening?.unsubscribe();
    this.health = undefined;
    this.reception = undefined;
    return this.paths.detach();
  }

  private receive(message: RelayMessage): void {
    const nowUs = this.env.clock.nowUs();
    const { paths } = this;
    switch (message.type) {
      case 'ack':
        return paths.acknowledged(message.seq, message.relayUs);
      case 'answer':
        return paths.udp.take(message);
      case 'feedback':
        this.compressor.wantsKey ||= message.keyFrame;
        return void (paths.rate.picture.relayFps = message.maxFps);
      case 'ping': {
        const { relayUs, roundTripUs, health, detail } = message;
        this.pings?.answer(relayUs, this.compressor.loadEnded);
        this.health = { health, detail };
        this.relayShort = message.shortOfCpu ?? false;
        this.reception = { figures: message.reception, atUs: nowUs };
        if (paths.tcp) paths.tcp.path.pingUs = roundTripUs;
        const udpUs = paths.udp.carries ? paths.udp.reading?.roundTripUs : undefined;
        return this.actor.send({ type: 'PING', roundTripUs: udpUs ?? roundTripUs, nowUs });
      }
      case 'welcome':
        if (this.adopt(message.peer, { mode: message.mode, watching: true, listening: true })) {
          this.actor.send({ type: 'WELCOME', nowUs });
          this.tellChoice();
        }
        return;
      case 'demand': {
        const syncing = this.actor.getSnapshot().matches({ trying: { connected: 'syncing' } });
        if (this.relay && this.adopt(this.relay.peer, message) && !syncing) this.agree(false);
        return;
      }
      case 'ready':
        this.actor.send({ type: 'READY' });
        this.agree(true);
        return this.choosePath();
      case 'watchers':
        this.watchers = message.watchers;
        return this.watcherLog.note(message.watchers);
      case 'refusal':
        return this.actor.send({ type: 'REFUSED', reason: message.detail, refusal: message });
    }
  }

  /** The relay is ready again after each clock jump, but a stream needs only one route. */
  private choosePath(): void {
    const { relay, paths, link } = this;
    if (!relay || !link || link === this.routed) return;
    this.routed = link;
    const obstacle = paths.udp.connected(relay.peer.capabilities);
    if (obstacle && paths.udpOnly)
      this.actor.send({ type: 'REFUSED', reason: `${obstacle} Use --transport auto.` });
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

  private agree(fresh: boolean): void {
    const { relay, options } = this;
    if (!relay) return;
    const { rate } = this.paths;
    if (rate.agree(options.compression, relay.peer.capabilities, relay.mode, fresh)) {
      // Loading holds up the process, which is better done before the devices deliver.
      if (rate.compressed) this.compressor.loaded();
      return this.ready$.next(relay);
    }
    const reason = `The relay cannot decode ${options.compression?.offered[0]}. Use --codec auto.`;
    this.actor.send({ type: 'REFUSED', reason });
  }
}
