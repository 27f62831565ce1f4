import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';

/** The system's resolver may take half a minute to give up on its servers. */
const LOOKUP_MS = 3000;

/** A host's IP address, of IPv4 if it has one. Undefined if none is found in time. */
export async function findAddress(host: string): Promise<string | undefined> {
  const found = await Promise.race([
    lookup(host, { all: true }).catch(() => []),
    sleep(LOOKUP_MS, [], { ref: false }),
  ]);
  return (found.find(({ family }) => family === 4) ?? found[0])?.address;
}
