// Reaches the relay at its own address, with a cookie. Each stream is a WebSocket.
import { withoutBrackets } from '../../../model/basics/ip-address.js';
import type { Link, Refusal } from '../../../model/link.js';
import type { Size } from '../../../model/media.js';
import { codedLink } from '../../../transport/tunnel/message-link.js';
import { socketUrl, takeFromFragment } from '../../common/page-address.js';
import { bytesOver, callCodec, seatCodec } from './messages.js';
import type { Session, RelayConnection } from './relay-connection.js';

/** A browser is not told why an upgrade was refused, so the page asks. Undefined if the relay does not refuse it. */
async function refusal(): Promise<Refusal | undefined> {
  const reply = await fetch('/send/session', { method: 'POST' });
  if (reply.status !== 403) return undefined;
  return { type: 'refusal', code: 'unauthorized', detail: await reply.text() };
}

function dial<In, Out>(
  path: string,
  encode: (message: Out) => Uint8Array,
  decode: (bytes: Uint8Array) => In | undefined,
): Link<In | Refusal, Out> {
  const socket = new WebSocket(socketUrl(path));
  const bytes = bytesOver(socket);
  const link = codedLink<In | Refusal, Out>(bytes, encode, decode);
  let opened = false;
  socket.addEventListener('open', () => (opened = true));
  socket.onclose = async ({ wasClean }) => {
    const refused = opened ? undefined : await refusal().catch(() => undefined);
    if (refused) link.incoming$.next(refused);
    if (wasClean || refused) bytes.incoming$.complete();
    else bytes.incoming$.error(new Error('The relay cannot be reached.'));
  };
  return link;
}

export class DirectConnection implements RelayConnection {
  readonly storageKey = 'farcam';
  readonly relayHost = withoutBrackets(location.hostname);
  readonly iceServers = [];
  readonly offline = false;
  readonly unreachable = 'The relay cannot be reached. Check that it is running, and your own connection.';
  /** It is kept until the relay has had it, so that a failed first try does not lose it. */
  private invitation = takeFromFragment('invite');

  async openSession(): Promise<Session> {
    const reply = await fetch('/send/session', {
      method: 'POST',
      headers: this.invitation ? { authorization: `Bearer ${this.invitation}` } : {},
    }).catch(() => Promise.reject(new Error(this.unreachable)));
    if (!reply.ok) throw new Error(await reply.text());
    this.invitation = null;
    return (await reply.json()) as Session;
  }

  readonly dialCall = () => dial('/send/call', callCodec.encodeClient, callCodec.decodeRelay);

  readonly dialSeat = () => dial('/send/seat', seatCodec.encodeClient, seatCodec.decodeRelay);

  slateUrl({ width, height }: Size): string {
    return `/send/slate?${width}x${height}`;
  }

  /** Only a relay that is its own authority has a certificate to install. */
  async offersCertificate(): Promise<boolean> {
    if (location.protocol !== 'https:') return false;
    return (await fetch('/certificate').catch(() => undefined))?.ok ?? false;
  }
}
