import type { Slates } from '../../media/picture/slates.js';
import { every, type Clock } from '../../model/clock.js';
import { MAX_FRAME_BYTES } from '../../model/limits.js';
import type { VideoMode } from '../../model/media.js';
import type { Log } from '../../model/ports.js';
import type { Gadget } from './gadget.js';
import { UvcOutput } from './uvc-output.js';

const SLATE_MS = 200;

/**
 * A gadget with a camera is connected only while its camera is served. This serves it with a slate,
 * for a relay that uses only the other functions. Returns a function to stop.
 */
export async function holdCamera(
  gadget: Gadget,
  mode: VideoMode,
  slates: Slates,
  { clock, log }: { clock: Clock; log: Log },
): Promise<() => Promise<void>> {
  if (!gadget.functions.some((name) => name.startsWith('uvc'))) return () => Promise.resolve();
  const output = new UvcOutput(gadget, log);
  let wanted = { mode, maxFrameBytes: MAX_FRAME_BYTES };
  output.demand$.subscribe((demand) => (wanted = demand));
  await output.open(mode);
  let turn: Promise<unknown> = Promise.resolve();
  const stop = every(clock, SLATE_MS, () => {
    // The other functions' sinks report a gadget that has gone.
    turn = turn
      .then(() => output.open(mode))
      .then(
        () => output.write(slates.for(wanted)),
        () => {},
      );
  });
  return async () => {
    stop();
    await turn;
    await output.close();
  };
}
