/**
 * Asks the system which user owns a TCP socket of this computer. TCP itself carries no such thing.
 *
 * Linux lists every socket, which may be megabytes. So the list is read in pieces, off the event loop, and one reading
 * serves all who wait for it.
 */
import { execFile } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { SocketAddress } from 'node:net';
import { endianness } from 'node:os';
import { codeOf } from '../../model/errors.js';

export interface OwnedSocket {
  /** As `endpoint` writes them. A socket that listens has no remote end. */
  local: string;
  remote: string | undefined;
  uid: number;
}

/** One spelling, whether a socket of IPv4 or of IPv6 has the address. */
export const endpoint = (address = '', port = 0): string =>
  `${address.replace(/^::ffff:(?=\d+\.)/, '')} ${port}`;

/** Under `self`, since systemd's ProcSubset hides /proc/net. */
const TABLES = ['/proc/self/net/tcp', '/proc/self/net/tcp6'];
const END = String.raw`([\dA-F]{8}|[\dA-F]{32}):([\dA-F]{4})`;
/** Its number, both ends, the state, three columns of queues and timers, the uid, a timer and the inode. */
const ROW = new RegExp(String.raw`^ *\d+: ${END} ${END} ([\dA-F]{2})(?: \S+){3} +(\d+) +-?\d+ (\d+) `);
const LISTENING = '0A';
const LSOF_MS = 5000;

/** Linux prints each four bytes of an address as one number of the processor's. */
function endpointOfHex(address: string, port: string): string {
  const bytes = Buffer.from(address, 'hex');
  if (endianness() === 'LE') bytes.swap32();
  const groups = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  const text =
    bytes.length === 4 ? bytes.join('.') : new SocketAddress({ address: groups, family: 'ipv6' }).address;
  return endpoint(text, parseInt(port, 16));
}

/** A line of /proc/net/tcp or tcp6. Undefined for a socket that no program holds, which Linux may list as root's. */
export function parseProcRow(line: string): OwnedSocket | undefined {
  const [, address = '', port = '', farAddress = '', farPort = '', state, uid, inode = '0'] =
    ROW.exec(line) ?? [];
  if (inode === '0') return undefined;
  return {
    local: endpointOfHex(address, port),
    remote: state === LISTENING ? undefined : endpointOfHex(farAddress, farPort),
    uid: Number(uid),
  };
}

/** What `lsof -F un` prints: each process's user, and then the names of its sockets. */
export function parseLsof(output: string): OwnedSocket[] {
  const endpointOf = (name: string): string => {
    const [, address, port] = /^\[?(.*?)\]?:(\d+)$/.exec(name) ?? [];
    return endpoint(address, Number(port));
  };
  let uid = NaN;
  return output.split('\n').flatMap((line) => {
    if (line.startsWith('p')) uid = NaN;
    if (/^u\d+$/.test(line)) uid = Number(line.slice(1));
    if (!line.startsWith('n') || Number.isNaN(uid)) return [];
    const [local = '', remote] = line.slice(1).split('->').map(endpointOf);
    return [{ local, remote, uid }];
  });
}

async function* linesOf(path: string): AsyncGenerator<string[]> {
  let rest = '';
  try {
    for await (const piece of createReadStream(path, 'latin1')) {
      const lines = (rest + (piece as string)).split('\n');
      rest = lines.pop() ?? '';
      yield lines;
    }
  } catch (error) {
    // A kernel without IPv6 has no table for it.
    if (codeOf(error) !== 'ENOENT') throw error;
  }
}

async function readTables(ports: ReadonlySet<number>): Promise<OwnedSocket[]> {
  const found: OwnedSocket[] = [];
  const localPortOf = (line: string) => parseInt(/: \w+:(\w+)/.exec(line)?.[1] ?? '', 16);
  for (const path of TABLES)
    for await (const lines of linesOf(path))
      found.push(
        ...lines.filter((line) => ports.has(localPortOf(line))).flatMap((line) => parseProcRow(line) ?? []),
      );
  return found;
}

let reading: Promise<unknown> = Promise.resolve();
/** The reading that has not begun. One that has may be past a socket that is new. */
let next: { ports: Set<number>; sockets: Promise<OwnedSocket[]> } | undefined;

function askLinux(port: number): Promise<OwnedSocket[]> {
  if (!next) {
    const ports = new Set<number>();
    const sockets = reading.then(() => ((next = undefined), readTables(ports)));
    next = { ports, sockets };
    reading = sockets.catch(() => {});
  }
  next.ports.add(port);
  return next.sockets;
}

/** Unless root asks, it finds only the asker's own. It fails where it finds none. */
export const askLsof = (port: number, program = '/usr/sbin/lsof'): Promise<OwnedSocket[]> =>
  new Promise((resolve) =>
    execFile(program, ['-nPw', `-iTCP:${port}`, '-Fun'], { timeout: LSOF_MS }, (_, output) =>
      resolve(parseLsof(output)),
    ),
  );

const ask = ({ linux: askLinux, darwin: askLsof } as Partial<Record<NodeJS.Platform, typeof askLinux>>)[
  process.platform
];

export const CAN_TELL_USERS = ask !== undefined;

/** Those whose own port this is. None where the system does not say. */
export async function socketsOn(port: number): Promise<OwnedSocket[]> {
  return ((await ask?.(port)) ?? []).filter(({ local }) => local.endsWith(` ${port}`));
}
