// Which of several gateways and nodes a call depends on, by the server's own sockets.
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../../support/suite.js';

const SAMPLE_MS = 300;
/** Caddy's health checks send less than this in one sample. */
const TUNNEL_BYTES = 500;

const sockets = ({ host }, filter) => host.shell(`ss -Htnip state established '( ${filter} )'`);

async function bytesOf(server, { port }) {
  const counts = (await sockets(server, `sport = :${port}`)).matchAll(/bytes_(?:received|acked):(\d+)/g);
  return [...counts].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
}

/** Waits until a gateway carries a tunnel, and gives the one that carries most. */
export const gatewayInUse = (server) =>
  until('a gateway to carry the call', async () => {
    const read = () => Promise.all(server.gateways.map((gateway) => bytesOf(server, gateway)));
    const before = await read();
    await sleep(SAMPLE_MS);
    const grown = (await read()).map((bytes, index) => bytes - before[index]);
    const most = Math.max(...grown);
    return most > TUNNEL_BYTES && server.gateways[grown.indexOf(most)];
  });

const nodeWhere = (server, what, holds) =>
  until(`a node that ${what} is connected to`, async () => {
    for (const node of server.nodes) if (await holds(node.port)) return node;
    return undefined;
  });

export const nodeOfHome = (server, { outside }) =>
  nodeWhere(server, 'the relay', (port) => sockets(server, `sport = :${port} and dst ${outside}`));

export const nodeOfGateway = (server, { running }) =>
  nodeWhere(server, 'the gateway', async (port) =>
    (await sockets(server, `dport = :${port}`)).includes(`pid=${running.pid},`),
  );

/** Each finds a part that the running call goes through. */
export const PARTS_IN_USE = {
  gateway: ({ server }) => gatewayInUse(server),
  "relay's node": ({ server, homes }) => nodeOfHome(server, homes.relay),
  "gateway's node": async ({ server }) => nodeOfGateway(server, await gatewayInUse(server)),
};
