/**
 * Goal: a call from FFmpeg lasts.
 *
 * The library ends a connection whose peer has answered no ICE check for 30 s (RFC 7675), and cannot be told not to.
 * FFmpeg answers them only during the handshake. So for FFmpeg the library listens on loopback, and this holds the
 * relay's UDP port, passes packets both ways, and answers the checks.
 *
 * Limits: packets go only to the first address that proves the ICE password. The call still ends when its media stops.
 *
 * Rejected: doing so for every caller, which would cost them TURN, a change of address, and time on the event loop.
 */
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'sdp-transform';
import { ownAddresses } from '../../config/net/own-addresses.js';
import type { DatagramPipe } from '../../model/paths/datagrams.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import { hostCandidate, withCandidates } from '../sdp.js';
import { readIceAndDtls } from './bare-sdp.js';
import type { PeerOptions } from './peer.js';
import { encodeBound, isBindingRequest, isSignedWith } from '../stun/message.js';

const LOOPBACK = '127.0.0.1';
export const BEHIND_PROXY = { bindAddress: LOOPBACK, iceServers: [] };

/** The library lets go of the port on a thread of its own, a moment after the call before has ended. */
const BIND_TRIES = 40;
const BIND_RETRY_MS = 50;
/** Holds a key frame while the event loop is busy. The kernel may grant less. */
const BUFFER_BYTES = 1 << 20;
/** Of a host candidate, with the highest local preference (RFC 8445, section 5.1.2.1). */
const TOP_PRIORITY = 2130706431;

type Place = Pick<PeerOptions, 'bindAddress' | 'port'>;

export const ignoresChecks = (offer: string): boolean => /^s=FFmpegPublishSession\r?$/m.test(offer);

async function listen(type: 'udp4' | 'udp6', { bindAddress, port }: Place): Promise<Socket> {
  for (let tries = 1; ; tries++) {
    const socket = createSocket({ type, recvBufferSize: BUFFER_BYTES });
    try {
      await once(socket.bind(port ?? 0, bindAddress), 'listening');
      // A packet that cannot be sent is one that is lost.
      return socket.on('error', () => {});
    } catch (error) {
      socket.close();
      if (tries === BIND_TRIES) throw new FarcamError(`The UDP port cannot be opened: ${messageOf(error)}`);
      await sleep(BIND_RETRY_MS);
    }
  }
}

function join(
  outer: Socket,
  inner: Socket,
  libraryPort: number,
  keys: { own: Buffer; sender: Buffer },
): void {
  const library = { host: LOOPBACK, port: libraryPort };
  const toLibrary = (packet: Buffer): void => inner.send(packet, library.port, library.host);
  let sender: RemoteInfo | undefined;
  outer.on('message', (packet, from) => {
    // Nothing can be sent to port 0, and trying to throws.
    if (!sender && from.port > 0 && isBindingRequest(packet) && isSignedWith(packet, keys.own)) sender = from;
    if (from.address === sender?.address && from.port === sender.port) toLibrary(packet);
  });
  inner.on('message', (packet, from) => {
    if (!sender || from.address !== library.host || from.port !== library.port) return;
    // A check is passed on as well, since the sender's handshake waits for one.
    outer.send(packet, sender.port, sender.address);
    if (isBindingRequest(packet)) toLibrary(encodeBound(packet, library, keys.sender));
  });
}

/**
 * Stands before `peer`, which was made with `BEHIND_PROXY`, until that closes. Resolves with its `answer`, with the
 * proxy's addresses in place of its own.
 */
export async function proxyChecks(
  peer: DatagramPipe,
  answer: string,
  senderPassword: string,
  place: Place,
): Promise<string> {
  const session = parse(answer);
  const { icePwd, candidates } = readIceAndDtls(session, session.media[0]);
  const libraryPort = candidates[0]?.port;
  if (!libraryPort) throw new FarcamError('The connection has no port on loopback.');
  const open = async (type: 'udp4' | 'udp6', where: Place): Promise<Socket> => {
    const socket = await listen(type, where);
    peer.incoming$.subscribe({ complete: () => socket.close() });
    return socket;
  };
  const addresses =
    place.bindAddress === undefined
      ? [...ownAddresses('IPv4'), ...ownAddresses('IPv6'), LOOPBACK]
      : [place.bindAddress];
  const inner = await open('udp4', BEHIND_PROXY);
  const outer = await open(addresses.some(isIPv6) ? 'udp6' : 'udp4', place);
  join(outer, inner, libraryPort, { own: Buffer.from(icePwd), sender: Buffer.from(senderPassword) });
  const { port } = outer.address();
  return withCandidates(answer, () =>
    addresses.map((ip, at) => hostCandidate(at + 1, TOP_PRIORITY - 256 * at, ip, port)),
  );
}
