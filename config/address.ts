import { BlockList, isIP } from 'node:net';
import { UsageError } from '../model/errors.js';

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
  if (!host || port > 65535) throw new UsageError('expected HOST:PORT, such as 127.0.0.1:50051');
  return { host, port };
}

export const formatAddress = ({ host, port }: Address): string =>
  host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family ? loopback.check(host, family === 6 ? 'ipv6' : 'ipv4') : host.toLowerCase() === 'localhost';
}

/** A relay that is reached through a broker. */
export interface NatsTarget {
  nats: string;
  relay: string;
}

export function parseNatsUrls(text: string): string {
  const urls = text.split(',').map((url) => (url.includes('://') ? url.trim() : `nats://${url.trim()}`));
  if (urls.every((url) => /^(nats|tls):\/\/[^/]/.test(url) && URL.canParse(url))) return urls.join();
  throw new UsageError('expected a URL such as nats://127.0.0.1:4222');
}

export function parseTarget(text: string): Address | NatsTarget {
  if (!text.includes('://')) return parseAddress(text);
  const [, brokers = '', relay = ''] = /^(.*?)(?:(?<!\/)\/([^/]*))?$/.exec(text) ?? [];
  if (!/^[\w-]{0,64}$/.test(relay))
    throw new UsageError('expected a URL such as nats://127.0.0.1:4222/RELAY-NAME');
  return { nats: parseNatsUrls(brokers), relay: relay || 'relay' };
}
