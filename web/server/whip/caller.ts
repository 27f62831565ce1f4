/**
 * Goal: a WHIP sender is a caller like any other, so that one set of rules decides who owns the relay.
 *
 * Such a sender has no stream to the relay, so this speaks for it: it says Hello, passes the offer on, and
 * answers each Ping with the relay's own clock.
 *
 * Limits: the round trip to the sender is unknown, so its delay is counted from when its packets arrive.
 *
 * Rejected: waiting for ICE to notice a sender that has vanished, which takes 30 s.
 */
import { Subject, type Observable, type Subscription } from 'rxjs';
import type { CallEvent } from '../../../actors/relay/relay-edges.js';
import type { Clock } from '../../../model/clock.js';
import { PROTOCOL_VERSION } from '../../../model/link.js';
import type {
  ClientMessage,
  ClientReport,
  LinkToClient,
  RefusalCode,
  RelayMessage,
} from '../../../model/link.js';

/** Long enough for a handshake that loses several packets, and for an encoder to start. */
const FIRST_MEDIA_US = 15_000_000;
/** As for any other caller. */
const SILENCE_US = 5_000_000;

export interface WhipOffer {
  sdp: string;
  video: boolean;
  audio: boolean;
  /** What the relay's status and calibration call the sender. */
  name: string;
  /** A later `attempt` with the same `clientId` replaces this call. */
  clientId: string;
  attempt: number;
}

export type WhipOutcome =
  | { type: 'answered'; sdp: string }
  | { type: 'refused'; code: RefusalCode | 'unusable' | 'ended'; detail: string };

export class WhipCaller {
  /** For the relay, which closes it when the call is no longer this sender's. */
  readonly link: LinkToClient;
  /** Completes when the call has ended, for whatever reason. */
  readonly messages$ = new Subject<ClientMessage>();
  private settle: (outcome: WhipOutcome) => void = () => {};
  private watching: Subscription | undefined;
  private offered = false;
  private ended = false;
  private deadlineUs: number;

  constructor(
    private readonly clock: Clock,
    private readonly call$: Observable<CallEvent>,
    private readonly offer: WhipOffer,
  ) {
    this.deadlineUs = clock.nowUs() + FIRST_MEDIA_US;
    // The relay is never answered from within its own turn, as it would not be by a real stream.
    const later = (work: () => void): void => queueMicrotask(() => this.ended || work());
    this.link = {
      incoming$: this.messages$,
      send: (message) => later(() => this.receive(message)),
      close: () => later(() => this.end()),
      abort: () => later(() => this.end()),
    };
  }

  /** Call it once the relay has the link. */
  begin(): Promise<WhipOutcome> {
    const { name, clientId, attempt } = this.offer;
    const peer = { name, version: 'WHIP', revision: '', protocolVersion: PROTOCOL_VERSION, capabilities: [] };
    return new Promise((resolve) => {
      this.settle = resolve;
      this.messages$.next({ type: 'hello', peer, clientId, attempt, takeOver: false });
    });
  }

  hangUp(): void {
    this.messages$.next({ type: 'goodbye' });
    this.end();
  }

  private receive(message: RelayMessage): void {
    const nowUs = this.clock.nowUs();
    switch (message.type) {
      case 'welcome':
        this.watching = this.call$.subscribe(({ type }) => {
          if (type === 'bundle') this.deadlineUs = this.clock.nowUs() + SILENCE_US;
        });
        return;
      case 'ping': {
        if (nowUs > this.deadlineUs) return this.end();
        const { relayUs } = message;
        // The relay takes the middle of the round trip for the time of the answer, so it finds no offset.
        const clientUs = Math.round((relayUs + nowUs) / 2);
        return this.messages$.next({ type: 'pong', relayUs, clientUs, epoch: 0, report: this.report() });
      }
      case 'ready':
        if (this.offered) return;
        this.offered = true;
        return this.messages$.next({ type: 'offer', id: 1, sdp: this.offer.sdp });
      case 'answer':
        if (!message.error) return this.settle({ type: 'answered', sdp: message.sdp });
        this.settle({ type: 'refused', code: 'unusable', detail: message.error });
        return this.hangUp();
      case 'refusal':
        return this.settle({ type: 'refused', code: message.code, detail: message.detail });
    }
  }

  private report(): ClientReport {
    const { video, audio, name } = this.offer;
    return {
      mode: video ? 'bundled-webcam-media' : 'mic-only',
      cameraOn: video,
      microphoneOn: audio,
      camera: video ? `whip:${name}` : '',
      microphone: audio ? `whip:${name}` : '',
      drops: {},
      stages: {},
      transitions: [],
    };
  }

  private end(): void {
    this.ended = true;
    this.watching?.unsubscribe();
    this.settle({ type: 'refused', code: 'ended', detail: 'The call ended before it was answered.' });
    this.messages$.complete();
  }
}
