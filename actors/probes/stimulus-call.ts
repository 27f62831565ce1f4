// A call whose camera and microphone are the stimulus. It takes the very path of any other call.
import { randomUUID } from 'node:crypto';
import { firstValueFrom } from 'rxjs';
import { DEFAULT_CHOICE } from '../../config/stores/choice-store.js';
import { LazyConverter } from '../../media/picture/lazy-converter.js';
import { testCamera, testMicrophone, type Showing } from '../../media/sources/test-source.js';
import { pause } from '../../model/clock.js';
import { FarcamError } from '../../model/errors.js';
import type { LinkToRelay, Peer } from '../../model/link.js';
import type { VideoMode } from '../../model/media.js';
import type { Sources, Surroundings } from '../../model/ports.js';
import type { Schedule } from '../../model/measuring/stimulus.js';
import { Client } from '../client/client.js';

const READY_MS = 10_000;

export interface StimulusPlan {
  self: Peer;
  dial: () => LinkToRelay;
  takeOver: boolean;
  schedule: Schedule;
  signal: AbortSignal;
  /** Told when the stimulus begins. */
  onStart?: (showing: Showing) => void;
}

/** Resolves when all of it has been sent. Aborting `signal` ends it at once, with the signal's reason. */
export async function sendStimulus(
  surroundings: Surroundings,
  { self, dial, takeOver, schedule, signal, onStart }: StimulusPlan,
): Promise<Showing & { mode: VideoMode }> {
  const { clock } = surroundings;
  let started: (Showing & { mode: VideoMode }) | undefined;
  // The camera is opened first, and its rate decides where the events fall.
  const sources: Sources = {
    check: () => Promise.resolve(),
    openCamera(_, { output: mode }) {
      started ??= { schedule, mode, fps: mode.fps, originUs: clock.nowUs() };
      onStart?.(started);
      return Promise.resolve(testCamera(clock, { ...mode, fps: started.fps }, started));
    },
    openMicrophone: () => Promise.resolve(testMicrophone(clock, started)),
  };
  const client = new Client(surroundings, {
    self: { ...self, name: 'probe', capabilities: [] },
    probe: true,
    clientId: randomUUID(),
    choice: { ...DEFAULT_CHOICE, camera: 'test', microphone: 'test' },
    converter: new LazyConverter(),
    strict: false,
    sources,
    dial,
    takeOver,
  });
  const uplink = client.uplink!;
  const over = new AbortController();
  const wait = (ms: number) => pause(clock, ms, AbortSignal.any([signal, over.signal]));
  try {
    await Promise.race([firstValueFrom(uplink.ready$), client.finished, wait(READY_MS)]);
    const { connections, lastFailure } = uplink.actor.getSnapshot().context;
    if (connections > 0) await Promise.race([client.finished, wait(schedule.seconds * 1000)]);
    if (!started) throw new FarcamError(`The probe never began. ${lastFailure}`);
    return started;
  } finally {
    over.abort();
    await client.close();
  }
}
