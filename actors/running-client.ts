// A client on real parts: the system's sources and a gRPC stream.
import { randomUUID } from 'node:crypto';
import type { Address } from '../config/address.js';
import type { Choice } from '../config/choice-store.js';
import { parseSource } from '../config/specs.js';
import { LazyConverter } from '../media/lazy-converter.js';
import { SystemSources } from '../media/system-sources.js';
import { DeviceMissingError, messageOf } from '../model/errors.js';
import type { Peer } from '../model/link.js';
import { TRACKS, type Track } from '../model/media.js';
import { dialer } from '../transport/grpc-dialer.js';
import { Client } from './client.js';
import type { Surroundings } from './stage.js';

export interface ClientPlan {
  self: Peer;
  to: Address;
  choice: Choice;
  strict: boolean;
  takeOver: boolean;
  loop: boolean;
  cameraOnDemand?: boolean;
}

export interface RunningClient {
  client: Client;
  close(): Promise<void>;
}

export async function startClient(surroundings: Surroundings, plan: ClientPlan): Promise<RunningClient> {
  const { self, choice, strict, takeOver, cameraOnDemand } = plan;
  const dial = dialer(plan.to);
  const sources = new SystemSources(surroundings.clock, plan.loop);

  /** A wrong path ends the client now. A device may still be plugged in, unless the client is strict. */
  async function check(track: Track): Promise<void> {
    const { kind } = parseSource(track, choice[track]);
    // Some streams can be opened only once, so a URL is first tried when it is needed.
    if (kind === 'url') return;
    try {
      await sources.check(track, choice[track]);
    } catch (error) {
      if (strict || kind !== 'device' || !(error instanceof DeviceMissingError)) throw error;
      surroundings.log('warn', `${messageOf(error)} The call goes on without it until then.`, track);
    }
  }
  for (const track of TRACKS) await check(track);

  const converter = new LazyConverter();
  // A host may at any time choose a size that the camera lacks.
  if (parseSource('camera', choice.camera).kind === 'device') await converter.prepare();
  const options = { sources, converter, choice, strict, dial, self, takeOver, cameraOnDemand };
  const client = new Client(surroundings, { ...options, clientId: randomUUID() });
  return { client, close: () => client.close().finally(() => sources.close()) };
}
