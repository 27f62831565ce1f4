// Reaches the relay through a gateway. Each stream is a tunnel that only the relay can open.
import { firstValueFrom } from 'rxjs';
import { attempt } from '../../../model/errors.js';
import type { Size } from '../../../model/media.js';
import { GatewayClient, type Socket, type SocketEvents } from '../../../transport/tunnel/gateway-client.js';
import { codedLink, request, type Request } from '../../../transport/tunnel/message-link.js';
import { noiseToRelay } from '../../../transport/tunnel/noise-link.js';
import { P256 } from '../../../transport/tunnel/noise.js';
import { takeFromFragment } from '../../common/page-address.js';
import { pageClock } from '../clock.js';
import {
  knownRelay,
  meetRelay,
  reloadWhenForgotten,
  rememberRelay,
  storageKeyOf,
  type KnownRelay,
} from '../../common/known-relays.js';
import { store } from '../store.js';
import { callCodec, seatCodec } from './messages.js';
import type { Session, RelayConnection } from './relay-connection.js';

const NEW_LINK = 'the link that "farcam pair --browser" prints on the relay';

function connect(url: string, events: SocketEvents): Socket {
  const socket = Object.assign(new WebSocket(url), { binaryType: 'arraybuffer' });
  socket.onopen = () => events.opened();
  socket.onmessage = ({ data }: MessageEvent<ArrayBuffer | string>) =>
    events.message(typeof data === 'string' ? data : new Uint8Array(data));
  socket.onclose = () => events.closed('Check your connection.');
  return socket;
}

function keyIn(base64url: string | null): Uint8Array {
  const text = attempt(() => atob((base64url ?? '').replaceAll('-', '+').replaceAll('_', '/')));
  if (text?.length !== P256.publicBytes) throw new Error(`This link is cut short. Open all of ${NEW_LINK}.`);
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

export class GatewayConnection implements RelayConnection {
  readonly storageKey: string;
  readonly relayHost = undefined;
  private readonly gateway: GatewayClient;
  /** The key is read first, since taking the invitation clears the fragment. Both are kept until the relay has had them. */
  private readonly linkKey = new URLSearchParams(location.hash.slice(1)).get('key');
  private invitation = takeFromFragment('invite');
  private pairing: Required<KnownRelay> | undefined;
  private slate: { size: string; url?: string } | undefined;

  constructor(private readonly name: string) {
    this.storageKey = storageKeyOf(name);
    reloadWhenForgotten(name);
    this.gateway = new GatewayClient(pageClock, { url: location.origin, relay: name, connect });
  }

  get iceServers() {
    return this.gateway.iceServers;
  }

  get offline(): boolean {
    return this.gateway.offline;
  }

  get unreachable(): string {
    return this.offline
      ? `The relay "${this.name}" is offline.`
      : 'The gateway cannot be reached. Check your connection.';
  }

  async openSession(): Promise<Session> {
    const invitation = this.invitation ?? undefined;
    const pairing = (this.pairing = await this.findPairing());
    const answer = await this.ask({ stream: 'session', invitation });
    const { session, refusal } = JSON.parse(new TextDecoder().decode(answer)) as {
      session?: Session;
      refusal?: string;
    };
    if (!session) throw new Error(refusal);
    // Only now, so that a wrong link cannot spoil a pairing that works.
    if (invitation !== undefined) await rememberRelay(pairing);
    this.invitation = null;
    return session;
  }

  readonly dialCall = () =>
    codedLink(this.open({ stream: 'call' }), callCodec.encodeClient, callCodec.decodeRelay);

  readonly dialSeat = () =>
    codedLink(this.open({ stream: 'seat' }), seatCodec.encodeClient, seatCodec.decodeRelay);

  slateUrl({ width, height }: Size): string | undefined {
    const size = `${width}x${height}`;
    if (size === this.slate?.size || !this.pairing) return this.slate?.url;
    if (this.slate?.url) URL.revokeObjectURL(this.slate.url);
    const slate: typeof this.slate = (this.slate = store({ size }));
    // The type is the page's own choice, since every relay's pages share this origin.
    this.ask({ stream: 'slate' }).then(
      (jpeg) => (slate.url = URL.createObjectURL(new Blob([jpeg.slice()], { type: 'image/jpeg' }))),
      () => {},
    );
    return undefined;
  }

  offersCertificate(): Promise<boolean> {
    return Promise.resolve(false);
  }

  private async findPairing(): Promise<Required<KnownRelay>> {
    if (this.invitation !== null) {
      const relayKey = keyIn(this.linkKey);
      return { ...(await meetRelay(this.name)), relayKey };
    }
    const known = await knownRelay(this.name);
    if (!known?.relayKey) throw new Error(`This browser is not paired. Open ${NEW_LINK}.`);
    return { ...known, relayKey: known.relayKey };
  }

  /** Nothing is dialled before there is a session. */
  private open(wanted: Request) {
    const { own, relayKey } = this.pairing!;
    return request(noiseToRelay(this.gateway.open(), own, relayKey), wanted);
  }

  private async ask(wanted: Request): Promise<Uint8Array> {
    const answer = await firstValueFrom(this.open(wanted).incoming$, { defaultValue: undefined });
    if (!answer) throw new Error('The relay gave no answer.');
    return answer;
  }
}
