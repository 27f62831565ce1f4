/**
 * Goal: a WHIP sender is a caller like any other, so that one set of rules decides who owns the relay.
 *
 * It has no stream to the relay, so this link carries its Hello, its offer and its goodbye.
 *
 * Limits: the round trip to the sender is unknown, so its delay is counted from when its packets arrive.
 *
 * Rejected: waiting for ICE to notice a sender that has vanished, which takes 30 s. The session ends a silent call.
 */
import { firstValueFrom, Subject } from 'rxjs';
import { PROTOCOL_VERSION } from '../../../model/link.js';
import type {
  ClientMessage,
  ClientReport,
  LinkToClient,
  RefusalCode,
  RelayMessage,
} from '../../../model/link.js';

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

const reportOf = ({ video, audio, name }: WhipOffer): ClientReport => ({
  mode: video ? 'bundled-webcam-media' : 'mic-only',
  cameraOn: video,
  microphoneOn: audio,
  camera: video ? `whip:${name}` : '',
  microphone: audio ? `whip:${name}` : '',
  drops: {},
  stages: {},
  transitions: [],
});

export class WhipCaller {
  /** Completes when the call has ended, for whatever reason. */
  readonly messages$ = new Subject<ClientMessage>();
  /** For the relay, which closes it when the call is no longer this sender's. */
  readonly link: LinkToClient = {
    incoming$: this.messages$,
    send: (message) => this.receive(message),
    close: () => this.end(),
    abort: () => this.end(),
  };
  private readonly outcomes$ = new Subject<WhipOutcome>();
  private readonly outcome = firstValueFrom(this.outcomes$);

  /** Call it once the relay has the link. */
  begin(offer: WhipOffer): Promise<WhipOutcome> {
    const { name, clientId, attempt, sdp } = offer;
    const peer = { name, version: 'WHIP', revision: '', protocolVersion: PROTOCOL_VERSION, capabilities: [] };
    const sameClock = { report: reportOf(offer) };
    this.messages$.next({ type: 'hello', peer, clientId, attempt, takeOver: false, sameClock });
    this.messages$.next({ type: 'offer', id: 1, sdp });
    return this.outcome;
  }

  hangUp(): void {
    this.messages$.next({ type: 'goodbye' });
    this.end();
  }

  private receive(message: RelayMessage): void {
    if (message.type === 'refusal') this.outcomes$.next({ ...message, type: 'refused' });
    if (message.type !== 'answer') return;
    if (!message.error) return this.outcomes$.next({ type: 'answered', sdp: message.sdp });
    this.outcomes$.next({ type: 'refused', code: 'unusable', detail: message.error });
    this.hangUp();
  }

  private end(): void {
    this.outcomes$.next({ type: 'refused', code: 'ended', detail: 'The call ended before it was answered.' });
    this.messages$.complete();
  }
}
