// Who needs no credential on plain loopback: the user that this process runs as, and root.
import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { CAN_TELL_USERS, endpoint, socketsOn } from './socket-table.js';

/** Linux lists its sockets a page at a time, and may pass one over when others close meanwhile. */
const READINGS = 3;

/** How a refusal on plain loopback begins. */
export const ONLY_OWN_USER = CAN_TELL_USERS
  ? 'Without a credential, only the user that this Farcam runs as may connect, or root.'
  : 'This system does not say which user is connecting, so everybody needs a credential.';

/** In a user namespace, Linux shows every user from outside under one uid, which then tells nothing. */
async function standsForOutsiders(uid: number): Promise<boolean> {
  const read = (path: string, otherwise: string) => readFile(path, 'latin1').catch(() => otherwise);
  if (uid !== Number(await read('/proc/sys/kernel/overflowuid', '65534'))) return false;
  const everybody = '0 0 4294967295';
  return (await read('/proc/self/uid_map', everybody)).trim().replace(/\s+/g, ' ') !== everybody;
}

/** Whether the far end of this connection is held by this process's user or by root. False if that cannot be told. */
export async function isOwnUser(socket: Socket): Promise<boolean> {
  const { remoteAddress, remotePort = 0, localAddress, localPort } = socket;
  const far = endpoint(remoteAddress, remotePort);
  const near = endpoint(localAddress, localPort);
  async function owner(): Promise<number | undefined> {
    for (let reading = 0; reading < READINGS && !socket.destroyed; reading++) {
      const found = (await socketsOn(remotePort)).find(
        ({ local, remote }) => local === far && remote === near,
      );
      if (found) return found.uid;
    }
    return undefined;
  }
  const uid = await owner();
  // A socket that is closed while Linux writes its line may show as held, and as root's. It is gone the next time.
  if (uid === 0) return (await owner()) === 0;
  return uid !== undefined && uid === process.geteuid?.() && !(await standsForOutsiders(uid));
}

/**
 * Whether a user who is neither this process's nor root listens at this address, and so would get what is sent there.
 * Root is never told so, since it calls relays that run as a service's user.
 */
export async function isAnotherUsersPort(address: string, port: number): Promise<boolean> {
  const own = process.geteuid?.();
  if (own === 0) return false;
  const taking = [address, '0.0.0.0', '::'].map((each) => endpoint(each, port));
  return (await socketsOn(port)).some(
    ({ local, remote, uid }) => remote === undefined && taking.includes(local) && uid !== own && uid !== 0,
  );
}
