import { merge, pairwise, Subject, Subscription } from 'rxjs';
import { sessionMachine } from '../../../machines/relay/session.js';
import type { AnswerOffer } from '../../../model/paths/datagrams.js';
import { GREETING_MS } from '../../../model/deadlines.js';
import { incompatibility, PROTOCOL_VERSION } from '../../../model/link.js';
import type { ClientMessage, ClientReport, Demand, Hello, Identity } from '../../../model/link.js';
import type { LinkToClient, Peer, Unreadable } from '../../../model/link.js';
import type { Bundle } from '../../../model/media.js';
import type { SeatToClient } from '../../../model/seat.js';
import type { Transition } from '../../../model/stages.js';
import { pathStatus } from '../../link/path-status.js';
import { decide } from '../../runtime/decide.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import { WatcherLog } from '../../runtime/watcher-log.js';
import type { RelayStreams } from '../relay-edges.js';
import type { EpochClock } from '../timing/epoch-clock.js';
import type { Audience } from './audience.js';
import { Call, refuse } from './call.js';
import { CallerChoice } from './caller-choice.js';
import { callerId } from './caller-id.js';
import { CallerUdp } from './caller-udp.js';

export interface SessionOptions {
  self: Peer;
  /** Without it, media comes only by the callers' streams. */
  answerOffer: AnswerOffer | undefined;
  audience: Audience;
  epochClock: EpochClock;
  shortOfCpu(): boolean;
}

/** Greets callers, talks to the one that has the call, and hands its media to the epoch clock. It closes their streams. */
export class CallSession {
  readonly actor;
  readonly choice: CallerChoice;
  readonly callerTransitions$ = new Subject<Transition>();
  /** Streams of the seat that come by the owner's UDP connection, with the owner's identity. */
  readonly seats$ = new Subject<SeatToClient>();
  call: Call | undefined;
  private readonly watcherLog: WatcherLog;
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly options: SessionOptions,
  ) {
    // The epoch clock publishes each admission and release as `owned` and `vacant`, with the same reason.
    this.actor = createStageActor(sessionMachine, undefined, { ...env, transitions: new Subject() });
    this.actor.on('ping', () => this.ping());
    this.actor.on('release', ({ lost, reason }) => this.release(lost, reason));
    this.actor.start();
    this.choice = new CallerChoice(env, streams);
    this.watcherLog = new WatcherLog(env, 'Nobody watches, records or types any more.');
    options.epochClock.actor.on('measure', () => this.ping());
    options.epochClock.actor.on('ready', () => this.call?.link.send({ type: 'ready' }));
    for (const subscription of [
      merge(streams.videoDemand$, streams.audioDemand$).subscribe(() => this.tellDemand()),
      streams.decoding$.pipe(pairwise()).subscribe(([before, { keyRequests, maxFps }]) => {
        const keyFrame = keyRequests !== before.keyRequests;
        if (keyFrame) this.call?.udp.receiver?.requestKeyFrame?.();
        if (keyFrame || maxFps !== before.maxFps)
          this.call?.link.send({ type: 'feedback', keyFrame, maxFps });
      }),
    ]) {
      this.subscriptions.add(subscription);
    }
  }

  /** The way that media comes, and its figures. */
  get path() {
    const { call } = this;
    return call && pathStatus(this.options.epochClock.overUdp ? call.udp.receiver?.figures() : undefined);
  }

  /** Undefined unless this client has the call. */
  callOf(identity: Identity | undefined, clientId: string): Call | undefined {
    return this.ownerId === callerId(identity, clientId) ? this.call : undefined;
  }

  accept(link: LinkToClient): void {
    const { clock } = this.env;
    let greeted = false;
    const timer = clock.setTimeout(() => link.abort(), GREETING_MS);
    const ended = (): void => {
      clock.clearTimeout(timer);
      if (link === this.call?.link)
        this.actor.send({ type: 'LOST', reason: "The client's connection was lost." });
      link.close();
    };
    link.incoming$.subscribe({
      next: (message) => {
        if (this.call?.has(link)) return this.receive(this.call, message);
        if (greeted) return;
        greeted = true;
        clock.clearTimeout(timer);
        if (message.type === 'hello') this.greet(link, message);
        else refuse(link, { code: 'incompatible', detail: 'A call must begin with Hello.' });
      },
      error: ended,
      complete: ended,
    });
  }

  /** Call it at the period of the pings. */
  tick(): void {
    const { call } = this;
    if (call) {
      const silentUs = this.env.clock.nowUs() - (call.heardUs ?? call.beganUs);
      this.actor.send({ type: 'TICK', silentUs, heard: call.heardUs !== undefined });
    }
    this.tellWatchers();
  }

  close(): void {
    this.subscriptions.unsubscribe();
    this.actor.send({ type: 'LOST', reason: 'The relay is stopping.' });
    this.actor.stop();
    this.choice.actor.stop();
  }

  private get ownerId(): string | undefined {
    return this.actor.getSnapshot().context.owner?.id;
  }

  private get demand(): Demand {
    const { mode, watching } = this.streams.videoDemand$.value;
    return { mode, watching, listening: this.streams.audioDemand$.value.listening };
  }

  private greet(link: LinkToClient, hello: Hello): void {
    const { peer, clientId, attempt, takeOver, takeOverFrom, secondStream, sameClock } = hello;
    const detail = incompatibility(peer.protocolVersion, PROTOCOL_VERSION);
    if (detail) return refuse(link, { code: 'incompatible', detail });
    // An authenticated name replaces the claimed one.
    const name = link.identity?.name ?? peer.name;
    const id = callerId(link.identity, clientId);
    const caller = { id, name, attempt, takeOver, takeOverFrom, answersPings: !sameClock };
    const owner = this.call?.hello.peer.name;
    const busy = secondStream
      ? { detail: "Only the call's owner may open a second stream." }
      : { detail: `The relay is in a call with ${owner}.`, caller: owner };
    decide(
      this.actor,
      { type: secondStream ? 'SECOND_STREAM' : 'HELLO', caller },
      {
        admit: ({ takenOver, reason }) =>
          this.admit(link, { ...hello, peer: { ...peer, name } }, takenOver, reason),
        'admit-second-stream': () => {
          this.call?.addSecondStream(link);
          this.welcome(link);
        },
        refuse: () => refuse(link, { code: 'busy', ...busy }),
      },
    );
  }

  private admit(link: LinkToClient, hello: Hello, takenOver: boolean, reason: string): void {
    const { call: replaced, streams } = this;
    this.call = new Call(link, hello, this.udpFor(link), this.env.clock.nowUs());
    replaced?.closeOtherPaths();
    if (replaced && takenOver)
      refuse(replaced.link, { code: 'taken-over', detail: `${hello.peer.name} took the call over.` });
    else replaced?.link.abort();
    streams.video$.next('flush');
    streams.audio$.next('flush');
    streams.call$.next({ type: 'began' });
    this.choice.actor.send({ type: 'NEW_CALL' });
    this.welcome(link);
    this.tellDemand();
    this.tellWatchers();
    this.options.epochClock.begin(hello, reason);
  }

  private release(lost: boolean, reason: string): void {
    const { call } = this;
    this.call = undefined;
    call?.closeOtherPaths();
    call?.link.close();
    this.options.epochClock.end(reason);
    this.choice.actor.send({ type: 'NEW_CALL' });
    if (!lost) this.streams.cameraOff$.next(this.env.clock.nowUs());
    this.streams.call$.next({ type: 'ended', lost });
  }

  private udpFor(link: LinkToClient): CallerUdp {
    return new CallerUdp(this.env, {
      answerOffer: this.options.answerOffer,
      playout: this.options.epochClock.playout,
      reply: (answer) => link.send(answer),
      deliver: (bundle) => this.call && this.takeBundle(this.call, bundle),
      acceptSeat: (seat) => this.seats$.next({ ...seat, identity: link.identity }),
    });
  }

  private welcome(link: LinkToClient): void {
    link.send({ type: 'welcome', peer: this.options.self, mode: this.demand.mode });
  }

  private tellDemand(): void {
    this.call?.link.send({ type: 'demand', ...this.demand });
  }

  private tellWatchers(): void {
    const { audience } = this.options;
    this.watcherLog.note(audience.watchers());
    this.call?.tellWatchers(audience.watchers(this.ownerId));
  }

  private ping(): void {
    const { call, options } = this;
    // No Pong would bring such a caller's report, which a healer that has restarted needs again.
    if (call?.hello.sameClock) return this.takeReport(call, call.hello.sameClock.report);
    const { health, reason, played } = this.streams.healing$.value;
    call?.link.send({
      type: 'ping',
      relayUs: this.env.clock.nowUs(),
      roundTripUs: options.epochClock.recentRoundTripUs,
      health,
      detail: reason,
      shortOfCpu: options.shortOfCpu(),
      reception: played && { ...played, loss_percent: this.path?.loss_percent ?? null },
    });
  }

  private receive(call: Call, message: ClientMessage | Unreadable): void {
    const { epochClock } = this.options;
    switch (message.type) {
      case 'bundle':
        return this.takeBundle(call, message.bundle);
      case 'pong':
        call.heardUs = this.env.clock.nowUs();
        this.takeReport(call, message.report);
        return epochClock.takePong(message, call.heardUs);
      case 'choice':
        return this.choice.follow('TOLD', message);
      case 'offer':
        return void call.udp.take(message);
      case 'goodbye':
        return this.actor.send({ type: 'GOODBYE' });
      case 'hello':
        return epochClock.takeUnreadable('malformed');
      case 'unreadable':
        return epochClock.takeUnreadable(message.reason);
    }
  }

  private takeReport(call: Call, report: ClientReport): void {
    call.noteReport(report);
    this.choice.follow('REPORTED', report);
    for (const transition of report.transitions) this.callerTransitions$.next(transition);
    this.streams.call$.next({ type: 'report', report });
  }

  private takeBundle(call: Call, sent: Bundle): void {
    call.heardUs = this.env.clock.nowUs();
    if (!sent.quiet && !sent.overUdp)
      call.link.send({ type: 'ack', seq: sent.seq, relayUs: Math.round(call.heardUs) });
    const bundle = this.choice.allowed(sent);
    if (bundle) this.options.epochClock.take(bundle, call.heardUs);
  }
}
