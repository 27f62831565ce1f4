// A client on the system's own sources.
import { randomUUID } from 'node:crypto';
import { clientTag } from '../../config/client-tag.js';
import { parseSource } from '../../config/settings/specs.js';
import { LazyConverter } from '../../media/picture/lazy-converter.js';
import { compressionFor } from '../../media/system-codecs.js';
import { SystemSources } from '../../media/sources/system-sources.js';
import { DeviceMissingError, messageOf } from '../../model/errors.js';
import { TRACKS, type Track } from '../../model/media.js';
import type { Surroundings } from '../../model/ports.js';
import { Client, type ClientOptions } from './client.js';
import { isDevice } from './capture/remote-sources.js';

export type ClientPlan = Omit<ClientOptions, 'sources' | 'converter' | 'clientId' | 'compression'> & {
  codec: Parameters<typeof compressionFor>[0];
  loop: boolean;
  remoteSources: 'devices' | 'any';
  clientId?: string | undefined;
};

export interface RunningClient {
  client: Client;
  close(): Promise<void>;
}

export async function startClient(surroundings: Surroundings, plan: ClientPlan): Promise<RunningClient> {
  const { choice, strict } = plan;
  const sources = new SystemSources(surroundings.clock, plan.loop, surroundings.log);
  const converter = new LazyConverter();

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
  if (plan.only?.includes('capture') ?? true) {
    for (const track of TRACKS) await check(track);
    // A host may at any time choose a size that the camera lacks.
    if (parseSource('camera', choice.camera).kind === 'device') await converter.prepare();
  }
  const compression = compressionFor(plan.transport === 'udp' ? 'h264' : plan.codec, surroundings.log);
  const clientId = plan.clientId ?? randomUUID();
  const client = new Client(surroundings, {
    ...plan,
    udp: compression && plan.udp,
    sources,
    isOffLimits: (track, spec) => plan.remoteSources !== 'any' && !isDevice(track, spec),
    converter,
    compression,
    clientId,
    clientTag: clientTag(clientId),
  });
  return { client, close: () => client.close().finally(() => sources.close()) };
}
