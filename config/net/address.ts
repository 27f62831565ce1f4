import { BlockList, isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { withBrackets, withoutBrackets } from '../../model/basics/ip-address.js';
import { UsageError } from '../../model/errors.js';
import { isRelayName } from '../../model/gateway.js';
import { withEscapedLogin } from './url-parts.js';

export interface Address {
  host: string;
  port: number;
}

const loopback = new BlockList();
loopback.addSubnet('127.0.0.0', 8);
loopback.addAddress('::1', 'ipv6');

export function parseAddress(text: string): Address {
  const match = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text);
  const host = match?.[1] ?? match?.[2];
  const port = Number(match?.[3]);
  if (!host) throw new UsageError(`expected HOST:PORT, ${whyNoAddress(text)}`);
  if (port > 65535) throw new UsageError('a port is at most 65535');
  if (/^[\d.]+$/.test(host) && host.split('.').some((part) => Number(part) > 255))
    throw new UsageError('each number of an IP address is at most 255');
  return { host, port };
}

function whyNoAddress(text: string): string {
  if (text.includes('://')) return 'with no scheme before it';
  if (/^:?\d+$/.test(text)) return `and the host is missing. Write 127.0.0.1:${text.replace(':', '')}`;
  if (/^[0-9a-f]*:[0-9a-f:.]*:\d*$/i.test(text))
    return 'with an IPv6 address in brackets, such as [::1]:50051';
  if (/^([\w.-]+|\[[^\]]+\]):?$/.test(text)) return 'and the port is missing';
  return 'such as 127.0.0.1:50051';
}

/** A name or an address, for a certificate and a link. */
export function parseHost(text: string): string {
  const bare = withoutBrackets(text);
  if (bare.includes('%')) throw new UsageError('a certificate cannot name an address with a zone');
  const host = isIP(bare) ? bare : /[:/@?#\\]/.test(bare) ? '' : domainToASCII(bare).replace(/\.$/, '');
  if (isIP(host) || /^[\w-]+(\.[\w-]+)*$/.test(host)) return host;
  throw new UsageError('expected a name or an address, with no scheme, port or path');
}

export const formatAddress = ({ host, port }: Address): string => `${withBrackets(host)}:${port}`;

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family ? loopback.check(host, family === 6 ? 'ipv6' : 'ipv4') : host.toLowerCase() === 'localhost';
}

/** Whether a port that is bound to this host is open on every address, however that is spelled. */
export const isWildcard = (host: string): boolean => /^[0.]+$|^[0:.]*:[0:.]*$/.test(host);

/** Of a URL, without the brackets of an IPv6 address. */
export const hostOfUrl = (url: string): string => withoutBrackets(new URL(url).hostname);

/** The origin of a site. A bare name means HTTPS, and plain HTTP is only for loopback. */
export function parseSiteUrl(text: string): string {
  const whole = text.includes('://') ? text : `https://${text}`;
  if (!/^https?:/i.test(whole) || !URL.canParse(whole))
    throw new UsageError('expected a URL such as https://farcam.example.org');
  const { origin, href, protocol } = new URL(whole);
  if (href !== `${origin}/`) throw new UsageError(`expected only ${origin}, with no login, path or query`);
  if (protocol === 'http:' && !isLoopback(hostOfUrl(origin)))
    throw new UsageError('expected https://, since a browser gives no other site its camera');
  return origin;
}

/** A relay that is reached through a broker. */
export interface NatsTarget {
  nats: string;
  relay: string;
}

export function parseNatsUrls(text: string): string {
  const urls = text
    .split(',')
    .map((url) => withEscapedLogin(url.includes('://') ? url.trim() : `nats://${url.trim()}`));
  if (urls.every((url) => /^(nats|tls):\/\/[^/]/.test(url) && URL.canParse(url))) return urls.join();
  if (/:\/\/[^@]*,[^@]*@/.test(text))
    throw new UsageError('a comma separates brokers. In a password, write it as %2C');
  if (!urls.every((url) => /^(nats|tls):/.test(url)))
    throw new UsageError("a broker's URL begins with nats:// or tls://");
  throw new UsageError('expected a URL such as nats://127.0.0.1:4222');
}

/** Of brokers as `parseNatsUrls` returns them. */
export const allLoopback = (urls: string): boolean =>
  urls.split(',').every((url) => isLoopback(hostOfUrl(url)));

/** A relay that is reached through a gateway, whose origin this is. */
export interface GatewayTarget {
  gateway: string;
  relay: string;
}

function parseGatewayTarget(text: string): GatewayTarget {
  if (text.includes('#'))
    throw new UsageError('that link is for a browser. Give only its part before the "#"');
  const [, site = '', relay = ''] = /^(\w+:\/\/[^/]*)\/([^/]*)\/?$/.exec(text) ?? [];
  if (!isRelayName(relay))
    throw new UsageError('expected a URL such as https://farcam.example.org/RELAY-NAME');
  return { gateway: parseSiteUrl(site), relay };
}

export function parseTarget(text: string): Address | NatsTarget | GatewayTarget {
  if (/^https?:\/\//i.test(text)) return parseGatewayTarget(text);
  if (!/^(nats|tls):\/\/|,.*:\/\//.test(text)) return parseAddress(text);
  const [, brokers = '', relay = ''] = /^(.*?)(?:(?<!\/)\/([^/@]*))?$/.exec(text) ?? [];
  if (!/^[\w-]{0,64}$/.test(relay))
    throw new UsageError('expected a URL such as nats://127.0.0.1:4222/RELAY-NAME');
  return { nats: parseNatsUrls(brokers), relay: relay || 'relay' };
}
