// One UDP port that asks STUN servers. A NAT's kind shows in what several of them see of the same port.
import { randomBytes } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import type { Address } from '../../config/net/address.js';
import { decodeResponse, encodeRequest, ID_BYTES, type StunRequest, type StunResponse } from './message.js';

/** RFC 8489 doubles the wait from 500 ms, as here, but goes on for 39.5 s. Nobody waits that long for a check. */
const SENDS_MS = [0, 500, 1500];
export const GIVE_UP_MS = 3500;

export class StunSocket {
  private constructor(private readonly socket: Socket) {
    // A packet that cannot be sent, as under a firewall's rule, is one that gets no answer.
    socket.on('error', () => {}).setMaxListeners(0);
  }

  /** Gives `work` a port of the same family as the IP address `host`, and closes it afterwards. */
  static async using<T>(host: string, work: (socket: StunSocket) => Promise<T>): Promise<T> {
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    try {
      await once(socket.bind(), 'listening');
      return await work(new StunSocket(socket));
    } finally {
      socket.close();
    }
  }

  get port(): number {
    return this.socket.address().port;
  }

  /** Undefined if nothing answers. The server's host is an IP address. */
  ask(server: Address, request: StunRequest): Promise<StunResponse | undefined> {
    const id = randomBytes(ID_BYTES);
    const bytes = encodeRequest(request, id);
    return new Promise((resolve) => {
      const finish = (response?: StunResponse): void => {
        timers.forEach(clearTimeout);
        this.socket.off('message', hear);
        resolve(response);
      };
      const hear = (packet: Buffer): void => {
        const response = decodeResponse(packet);
        if (response?.id.equals(id) && response.method === request.method) finish(response);
      };
      const send = (): void => this.socket.send(bytes, server.port, server.host, () => {});
      const timers = [...SENDS_MS.map((ms) => setTimeout(send, ms)), setTimeout(() => finish(), GIVE_UP_MS)];
      this.socket.on('message', hear);
    });
  }
}
