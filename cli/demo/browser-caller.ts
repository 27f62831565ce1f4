// A person who comes into the demo through the call page.
import { mkdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Relay } from '../../actors/relay/relay.js';
import type { Closers } from '../../actors/runtime/closers.js';
import { PRIVATE_FOLDER } from '../../config/files.js';
import { PairingStore } from '../../config/stores/pairing-store.js';
import { temporaryBeside } from '../../config/temporary-files.js';
import { every, type Clock } from '../../model/clock.js';
import type { WebServer } from '../../web/server/http/web-server.js';

/** Short, since the browser's cookie outlives the demo, and the next relay on that port would refuse it. */
const PAIRED_HOURS = 2;
export const IDLE_MINUTES = 3;

/** The demo's own pairings, which end with it. So its link never opens a real relay. */
export async function temporaryPairings(closers: Closers): Promise<PairingStore> {
  const folder = temporaryBeside(join(tmpdir(), 'farcam-demo'));
  await mkdir(folder, { mode: PRIVATE_FOLDER });
  closers.add(() => rm(folder, { recursive: true, force: true }));
  return new PairingStore(folder);
}

/** A link that pairs one browser, which may type and point. */
export async function inviteLink({ url, security }: WebServer): Promise<string> {
  return `${url}/send#invite=${await security.store.invite('visitor', true, PAIRED_HOURS * 60, PAIRED_HOURS / 24)}`;
}

export class BrowserCaller {
  /** Whether the call page has been opened. */
  came = false;
  /** Resolves when Join is pressed. The call then waits for `admit`. */
  readonly joins: Promise<void>;
  admit = (): void => {};

  constructor(server: WebServer) {
    const admitted = new Promise<void>((resolve) => (this.admit = resolve));
    server.before('POST /send/session', () => (this.came = true));
    this.joins = new Promise((resolve) =>
      server.before('WS /send/call', () => {
        this.came = true;
        resolve();
        return admitted;
      }),
    );
  }
}

/** Resolves when nobody has been in a call for `IDLE_MINUTES`. */
export function leftIdle(relay: Pick<Relay, 'status'>, clock: Clock, closers: Closers): Promise<void> {
  let seenUs = clock.nowUs();
  return new Promise((resolve) => {
    const check = (): void => {
      if (relay.status().client) seenUs = clock.nowUs();
      if (clock.nowUs() - seenUs > IDLE_MINUTES * 60e6) resolve();
    };
    closers.add(every(clock, 1000, check));
  });
}
