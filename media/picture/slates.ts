import { messageOf, UsageError } from '../../model/errors.js';
import { MAX_FRAME_BYTES } from '../../model/limits.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import type { Log, VideoDemand } from '../../model/ports.js';
import { slate } from './slate.js';
import { Still } from './still.js';

type Wanted = Pick<VideoDemand, 'mode' | 'maxFrameBytes'>;

interface Fitted extends Wanted {
  jpeg: Uint8Array;
  ready: Promise<void>;
}

/** The slate in whatever mode the host chooses: the user's picture, or else the built-in one. */
export class Slates {
  private latest: Fitted | undefined;

  constructor(
    private readonly log: Log,
    private readonly still?: Still,
  ) {}

  /** Throws a UsageError for a file that cannot be shown. */
  static async load(path: string | undefined, mode: VideoMode, log: Log): Promise<Slates> {
    if (path === undefined) return new Slates(log);
    const still = await Still.read(path).catch((error) => {
      throw new UsageError(`--slate: ${messageOf(error)}`);
    });
    const slates = new Slates(log, still);
    await slates.prepare({ mode, maxFrameBytes: MAX_FRAME_BYTES });
    return slates;
  }

  /** Never waits. While the user's picture is being fitted to a new size, the built-in slate stands in. */
  for(wanted: Wanted): Uint8Array {
    return this.fit(wanted).jpeg;
  }

  /** Resolves once `for` has its lasting answer. Never rejects. */
  prepare(wanted: Wanted): Promise<void> {
    return this.fit(wanted).ready;
  }

  private fit({ mode, maxFrameBytes }: Wanted): Fitted {
    const { latest, still } = this;
    const sameSize = latest?.mode.width === mode.width && latest.mode.height === mode.height;
    if (sameSize && latest.maxFrameBytes === maxFrameBytes) return latest;
    const jpeg = sameSize && latest.jpeg.length <= maxFrameBytes ? latest.jpeg : slate(mode);
    const fitted: Fitted = { mode, maxFrameBytes, jpeg, ready: Promise.resolve() };
    if (still) {
      fitted.ready = still.toJpeg(mode, maxFrameBytes).then(
        (made) => void (fitted.jpeg = made),
        (error) =>
          this.log('warn', `The slate at ${formatMode(mode)} is the built-in one. ${messageOf(error)}`),
      );
    }
    return (this.latest = fitted);
  }
}
