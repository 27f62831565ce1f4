// A broker, a gateway and relays behind it, on loopback.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bareClient, startBroker } from './nats-server.js';
import { farcam, runFarcam, startRelay } from '../processes.js';
import { temporaryFolder, until } from '../suite.js';
import { get } from '../web.js';

export const TURN_SECRET = 'a-secret-shared-with-coturn';

/** Its TURN server is a closed port of loopback, and not one of those that Firefox refuses to name. */
export async function startGateway(nats, args = []) {
  const secret = join(temporaryFolder(), 'turn.secret');
  writeFileSync(secret, `${TURN_SECRET}\r\n`);
  const turn = ['--turn', '127.0.0.1:3', '--turn-secret-file', secret];
  const gateway = farcam(['gateway', '--nats', nats, '--http', '127.0.0.1:0', ...turn, ...args]);
  gateway.url = (await gateway.prints(/The gateway is at (\S+)/))[1];
  await until('the gateway to be ready', async () => (await get(`${gateway.url}/readyz`)).status === 200);
  return gateway;
}

export async function startGatewaySite() {
  const broker = await startBroker();
  const [gateway, bare] = await Promise.all([startGateway(broker.url), bareClient(broker)]);

  /** A relay's place, which it can be started in again and again. */
  function home(name) {
    const folder = temporaryFolder();
    const pair = (...args) =>
      runFarcam(['pair', ...args, '--gateway', gateway.url, '--name', name], { home: folder });
    const status = () => bare.ask(name, 'status');
    return {
      name,
      folder,
      url: `${gateway.url}/${name}`,
      status,
      pair,
      link: async (who = 'page') => (await pair(who, '--browser', '--allow-input')).stdout.split('\n')[0],
      async credential(who = 'laptop') {
        await pair(who, '--allow-input');
        return join(folder, `${who}.farcam.json`);
      },
      async start(args = []) {
        const own = ['--name', name, '--nats', broker.url, '--nats-calls', 'paired'];
        const relay = await startRelay([...own, ...args], { home: folder });
        await until('the relay to be on the broker', status);
        return relay;
      },
    };
  }

  /** A list that grows with every message that crosses the broker. */
  async function record() {
    const messages = [];
    const { connection } = await bareClient(broker);
    connection.subscribe('>', {
      callback: (_, { subject, data }) => messages.push({ subject, data: Buffer.from(data) }),
    });
    await connection.flush();
    return messages;
  }
  return { broker, gateway, bare, home, record };
}
