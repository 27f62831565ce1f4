// Asks STUN servers where they see this computer.
import { isIP } from 'node:net';
import { formatAddress, type Address } from '../../config/net/address.js';
import { findAddress } from '../../config/net/find-address.js';
import { addressIn, ATTRIBUTE, METHOD } from './message.js';
import { StunSocket } from './stun-socket.js';

export interface Sighting {
  /** With its IP address. */
  server: Address;
  /** The port that asked. It is the same for all servers of a family. */
  ownPort: number;
  /** Undefined if the server did not tell. */
  seenAs: Address | undefined;
  /** The server's words, if it answered and did not tell. */
  refusal?: string;
}

export interface Survey {
  /** For each server that was named, in order. Undefined where the name was not found. */
  named: (Sighting | undefined)[];
  /** One for each address that was asked. */
  sightings: Sighting[];
}

const MAX_PORT = 65_535;

async function sight(socket: StunSocket, server: Address): Promise<Sighting> {
  const response = await socket.ask(server, { method: METHOD.binding, attributes: [] });
  return {
    server,
    ownPort: socket.port,
    seenAs: response && addressIn(response, ATTRIBUTE.xorMappedAddress),
    ...(response?.error && { refusal: `${response.error.code} ${response.error.reason}` }),
  };
}

/** The kind of NAT takes two destinations. So a lone server is also asked on its next port, where a gateway's answers. */
async function sightAll(servers: Address[]): Promise<Sighting[]> {
  const [first] = servers;
  if (!first) return [];
  const next = servers.length === 1 && first.port < MAX_PORT ? [{ ...first, port: first.port + 1 }] : [];
  return StunSocket.using(first.host, (socket) =>
    Promise.all([...servers, ...next].map((server) => sight(socket, server))),
  );
}

export async function survey(servers: readonly Address[]): Promise<Survey> {
  const found = await Promise.all(
    servers.map(async ({ host, port }) => {
      const address = await findAddress(host);
      return address === undefined ? undefined : { host: address, port };
    }),
  );
  const distinct = [
    ...new Map(found.flatMap((at) => (at ? [[formatAddress(at), at] as const] : []))).values(),
  ];
  const families = [4, 6].map((family) => distinct.filter(({ host }) => isIP(host) === family));
  const sightings = (await Promise.all(families.map(sightAll))).flat();
  const sightingAt = (at: Address) =>
    sightings.find(({ server }) => formatAddress(server) === formatAddress(at));
  return { named: found.map((at) => at && sightingAt(at)), sightings };
}
