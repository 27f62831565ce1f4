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

/** The uplink is not encrypted, so it must not leave the machine. */
export function requireLoopback(address: Address, flag: string): void {
  const { host, port } = address;
  if (isLoopback(host)) return;
  throw new UsageError(
    `${flag} ${formatAddress(address)} is not a loopback address, and the uplink has no TLS. ` +
      `Use 127.0.0.1:${port} on both sides and join them with "ssh -L ${port}:127.0.0.1:${port} RELAY".`,
  );
}
