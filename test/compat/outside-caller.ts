// A gRPC client that shares no code with Farcam: it has only a release's .proto and credential.
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { afterTest, until } from '../support/suite.js';

/** Opens the RPC of that name. `next(kind)` waits for a message of that kind, and gives the latest. */
export function openRpc(release, { address }, rpc, credential = 'credential.json') {
  const { ca, key, cert } = release.json(credential);
  const definition = loadSync(release.path('surface/farcam.proto'), { longs: Number, oneofs: true });
  const { Relay } = loadPackageDefinition(definition).farcam.v1;
  const client = new Relay(
    address,
    credentials.createSsl(...[ca, key, cert].map((pem) => Buffer.from(pem))),
    {
      'grpc.ssl_target_name_override': 'relay.farcam.invalid',
      'grpc.enable_http_proxy': 0,
    },
  );
  const heard = [];
  const stream = client[rpc]();
  stream.on('data', (message) => heard.push(message));
  stream.on('error', ({ message }) => heard.push({ error: message }));
  afterTest(() => (stream.cancel(), client.close()));
  return {
    stream,
    async next(kind) {
      const what = () => `${kind} after ${JSON.stringify(heard.slice(-3))}`;
      return (await until(what, () => heard.findLast((message) => message.kind === kind)))[kind];
    },
  };
}

/** Takes the seat's input, and moves the pointer to one place after each ping. */
export async function keepPointing(release, relay, { x, y }) {
  const seat = openRpc(release, relay, 'Seat');
  let nudge = 0;
  seat.stream.write({ open: 'input' });
  seat.stream.on('data', ({ pingUs }) => {
    if (pingUs === undefined) return;
    nudge = 0.125 - nudge;
    seat.stream.write({ input: { kind: 'point', x: x + nudge, y }, seenUs: pingUs });
  });
  await seat.next('notice');
}
