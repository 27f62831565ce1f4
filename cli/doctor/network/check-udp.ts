// Asks the configured STUN and TURN servers whether media can go by UDP.
import { networkInterfaces } from 'node:os';
import { formatAddress, hostOfUrl, type Address } from '../../../config/net/address.js';
import type { IceServer } from '../../../config/net/ice-servers.js';
import { FarcamError } from '../../../model/errors.js';
import { natKind, type NatKind } from '../../../transport/stun/nat-kind.js';
import type { Sighting, Survey } from '../../../transport/stun/survey.js';
import { tryTurn, type TurnOutcome } from '../../../transport/stun/try-turn.js';

interface Finding {
  good: boolean;
  text: string;
}

const good = (text: string): Finding => ({ good: true, text });
const bad = (text: string): Finding => ({ good: false, text });

/** Throws unless all are good. */
function verdict(findings: Finding[]): string {
  const text = findings.map((finding) => finding.text).join(' ');
  if (findings.every((finding) => finding.good)) return text;
  throw new FarcamError(text);
}

const notFound = ({ host }: Address): Finding => bad(`${host} was not found. Check --ice-server, and DNS.`);

const NAT: Record<NatKind, Finding> = {
  none: good(
    'none: this computer is seen at its own address. Calls come directly, if no firewall stops UDP.',
  ),
  ordinary: good('ordinary: all servers see one address and port. Most calls come directly.'),
  symmetric: bad(
    'symmetric: each server sees another port. Most calls from outside need TURN, or else use TCP. ' +
      'For direct ones, forward --udp-port on the router.',
  ),
  blocked: bad(
    'UDP is blocked, or every server is down. Calls from outside use TCP, where each lost packet stalls them. ' +
      'Let UDP out through the firewall.',
  ),
  unknown: bad('Its kind takes answers from two servers or ports beyond it. Add another to --ice-server.'),
};

export const describeNat = (kind: NatKind): string => verdict([NAT[kind]]);

export function checkNat({ named, sightings }: Survey): string {
  if (named.length === 0) return 'not tested, since no --ice-server is set';
  if (sightings.length === 0) throw new FarcamError('Not tested, since no server was found. Check DNS.');
  const own = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
  return describeNat(
    natKind(
      sightings,
      own.map(({ address }) => address),
    ),
  );
}

function stunFinding(server: Address, sighting: Sighting | undefined): Finding {
  const name = formatAddress(server);
  if (!sighting) return notFound(server);
  if (sighting.seenAs) return good(`${name} sees this computer as ${formatAddress(sighting.seenAs)}.`);
  if (sighting.refusal)
    return bad(`${name} refuses with "${sighting.refusal}". It must answer without a login.`);
  return bad(`${name} does not answer. Start it, and let UDP reach port ${server.port} there.`);
}

export function checkStun(
  servers: readonly IceServer[],
  { named }: Survey,
  gateway: string | undefined,
): string {
  if (servers.length > 0) return verdict(servers.map((server, index) => stunFinding(server, named[index])));
  if (gateway === undefined) return 'none is set';
  const usual = formatAddress({ host: hostOfUrl(gateway), port: 3478 });
  throw new FarcamError(
    `None is set, so behind NAT few calls come directly. Add --ice-server stun:${usual}.`,
  );
}

function turnFinding(server: Address, outcome: TurnOutcome): Finding {
  const name = formatAddress(server);
  switch (outcome.type) {
    case 'not-found':
      return notFound(server);
    case 'silent':
      return bad(
        `${name} does not answer as TURN. Start coturn there, and let UDP reach port ${server.port}.`,
      );
    case 'challenged':
      return good(`${name} answers, and asks for the login that the gateway gives to admitted callers.`);
    case 'wrong-login':
      return bad(`${name} refuses the login. Check the user and password in --ice-server.`);
    case 'refused':
      return bad(`${name} refuses with "${outcome.words}". Check its quotas and its log.`);
    case 'allocated':
      if (outcome.open) return bad(`${name} relays for anybody, with no login. Make it ask for one.`);
      if (!outcome.relayed) return bad(`${name} accepts the login, but names no address. Read its log.`);
      return good(
        `${name} accepts the login, and lent ${formatAddress(outcome.relayed)}, ` +
          `which ${outcome.released ? 'was given back' : 'is left to expire'}.`,
      );
  }
}

const findingAt = async (server: IceServer): Promise<Finding> => turnFinding(server, await tryTurn(server));

/** A relay has no login for its gateway's TURN server, and knows it only as one of its STUN servers. */
async function gatewayFindings(servers: readonly IceServer[], gateway: string): Promise<Finding[]> {
  const stun = servers.filter(({ kind }) => kind === 'stun');
  const own = stun.find(({ host }) => host.toLowerCase() === hostOfUrl(gateway));
  if (own) return [await findingAt(own)];
  // It may go by another name than the gateway, and then any one that answers will do.
  const findings = await Promise.all(stun.map(findingAt));
  const answering = findings.find((finding) => finding.good);
  return answering ? [answering] : findings;
}

export async function checkTurn(servers: readonly IceServer[], gateway: string | undefined): Promise<string> {
  const findings = await Promise.all([
    ...servers.filter(({ kind }) => kind === 'turn').map(findingAt),
    gateway === undefined ? [] : gatewayFindings(servers, gateway),
  ]);
  const all = findings.flat();
  return all.length > 0 ? verdict(all) : 'none is set';
}
