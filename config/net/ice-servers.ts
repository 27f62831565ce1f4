// STUN and TURN servers, as --ice-server names them.
import { withoutBrackets } from '../../model/basics/ip-address.js';

const FORM =
  /^(stun|turn):(?:\/\/)?(?:([^:@]+):(.+)@)?(\[[\da-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?(?:\?transport=(\w+))?$/i;
const DEFAULT_PORT = 3478;
const MAX_SERVERS = 8;

export interface IceServer {
  kind: 'stun' | 'turn';
  /** An IPv6 address has no brackets. */
  host: string;
  port: number;
  username?: string;
  password?: string;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new Error('expected a "%" in a user name or password to be written as %25');
  }
}

function parseIceServer(url: string): IceServer {
  if (/^(stun|turn)s:/i.test(url))
    throw new Error('expected stun: or turn:, since TLS to either is not supported');
  const [, scheme, username, password, host, portText, transport = 'udp'] = FORM.exec(url) ?? [];
  const port = Number(portText ?? DEFAULT_PORT);
  if (!scheme || !host || port < 1 || port > 65_535)
    throw new Error('expected stun:HOST:PORT or turn:USER:PASSWORD@HOST:PORT');
  if (transport.toLowerCase() !== 'udp') throw new Error('expected a server that is reached over UDP');
  const server = { host: withoutBrackets(host), port };
  if (scheme.toLowerCase() === 'stun') return { kind: 'stun', ...server };
  if (!username || !password)
    throw new Error('expected a login for a TURN server: turn:USER:PASSWORD@HOST:PORT');
  return { kind: 'turn', ...server, username: decoded(username), password: decoded(password) };
}

/** A list with commas or spaces between. */
export function parseIceServers(list: string): IceServer[] {
  const urls = list.split(/[,\s]+/).filter(Boolean);
  if (urls.length === 0 || urls.length > MAX_SERVERS) throw new Error(`expected 1 to ${MAX_SERVERS} servers`);
  return urls.map(parseIceServer);
}

/** The list as it may be shown. A mistaken password may hold a comma, so only a scheme begins the next server. */
export const withoutLogins = (list: string): string =>
  list
    .split(/(?<=[,\s])(?=(?:stun|turn)s?:)/i)
    .map((url) => url.replace(/^((?:stun|turn)s?:)?.*@/is, '$1***@'))
    .join('');
