// Callers in the test's own process, whose frames can be changed on their way as a gateway or a broker could.
import { firstValueFrom } from 'rxjs';
import WebSocket from 'ws';
import { readCredential } from '../../../config/stores/credential.js';
import { systemClock } from '../../../model/system-clock.js';
import { GatewayClient, OfflineError } from '../../../transport/tunnel/gateway-client.js';
import { request } from '../../../transport/tunnel/message-link.js';
import { noiseToRelay } from '../../../transport/tunnel/noise-link.js';
import { newKeyPair } from '../../../transport/tunnel/noise.js';
import { tlsToRelay } from '../../../transport/tunnel/tls-link.js';
import { afterTest, until } from '../suite.js';

function callerOf(address, secure) {
  const { origin: url, pathname } = new URL(address);
  function connect(to, events) {
    const socket = new WebSocket(to).on('error', () => {});
    socket.on('open', events.opened).on('close', () => events.closed(''));
    socket.on('message', (data, binary) => events.message(binary ? data : String(data)));
    return { send: (frame) => socket.send(caller.meddle(frame)), close: () => socket.close() };
  }
  const caller = {
    meddle: (frame) => frame,
    gateway: new GatewayClient(systemClock, { url, relay: pathname.slice(1), connect }),
    open(wanted) {
      const link = request(secure(caller.gateway.open()), wanted);
      afterTest(() => link.abort());
      return link;
    },
    ask: async (wanted) => JSON.parse(Buffer.from(await firstValueFrom(caller.open(wanted).incoming$))),
    /** On a busy computer, a relay that is there may seem offline once. */
    session: (invitation = undefined) =>
      until('a session', () =>
        caller
          .ask({ stream: 'session', invitation })
          .catch((error) => (error instanceof OfflineError ? undefined : Promise.reject(error))),
      ),
  };
  return caller;
}

export const clientCaller = (url, path) =>
  callerOf(url, (tunnel) => tlsToRelay(tunnel, readCredential(path)));

/** As the page does it, with a new key. */
export async function browserCaller(link) {
  const fragment = new URLSearchParams(new URL(link).hash.slice(1));
  const own = await newKeyPair();
  const caller = callerOf(link, (tunnel) =>
    noiseToRelay(tunnel, own, Buffer.from(fragment.get('key'), 'base64url')),
  );
  return Object.assign(caller, { own, invitation: fragment.get('invite') });
}
