import { join } from 'node:path';
import * as z from 'zod';
import { FarcamError, messageOf } from '../../model/errors.js';
import { MAX_OFFSET_US } from '../../model/offsets.js';
import type { Log } from '../../model/ports.js';
import { moveAside, writeAtomically } from '../files.js';
import { deviceName } from '../secrets.js';
import { readTextFile } from '../text-file.js';

const offsetUs = z.int().min(-MAX_OFFSET_US).max(MAX_OFFSET_US);
const offsets = z.strictObject({ audioUs: offsetUs, videoUs: offsetUs });
const label = { source: z.string(), confidence: z.string(), updatedAt: z.string(), detail: z.string() };

/** A URL may have been stored with its path, and a password in that. */
const device = z.string().transform(deviceName);

const schema = z.strictObject({
  version: z.literal(1),
  modes: z.record(z.string(), z.strictObject({ default: offsets, active: offsets, ...label })),
  pairs: z.array(z.strictObject({ camera: device, microphone: device, offsets, ...label })),
  /** The ids of the latest changes, so that a retry is known even after a restart. */
  requests: z.array(z.string()),
});

export type StoredCalibration = z.output<typeof schema>;
export type Label = Pick<StoredCalibration['pairs'][number], keyof typeof label>;

export interface CalibrationStorage {
  /** Why what was stored could not be used, if so. */
  readonly trouble?: string | undefined;
  load(): StoredCalibration | undefined;
  save(calibration: StoredCalibration): Promise<void>;
}

export const NO_CALIBRATION: StoredCalibration = { version: 1, modes: {}, pairs: [], requests: [] };

/** For a relay that is to remember nothing. */
export const NO_STORAGE: CalibrationStorage = { load: () => undefined, save: () => Promise.resolve() };

export class CalibrationStore implements CalibrationStorage {
  trouble: string | undefined;
  private readonly path: string;
  /** A file that could be neither read nor moved is still in the way. */
  private blocked = false;

  constructor(
    stateDir: string,
    private readonly log: Log,
  ) {
    this.path = join(stateDir, 'calibration.json');
  }

  load(): StoredCalibration | undefined {
    try {
      const content = readTextFile(this.path);
      return content === undefined ? undefined : schema.parse(JSON.parse(content));
    } catch (error) {
      try {
        this.trouble = `${this.path} is damaged or from a newer Farcam, and was kept as ${moveAside(this.path)}.`;
      } catch {
        this.blocked = true;
        this.trouble = `${this.path} can be neither used nor moved aside (${messageOf(error).split('\n')[0]}).`;
      }
      this.log('error', `${this.trouble} The relay runs uncalibrated.`);
      return undefined;
    }
  }

  async save(calibration: StoredCalibration): Promise<void> {
    if (this.blocked) throw new FarcamError(`${this.trouble} Nothing was changed.`);
    await writeAtomically(this.path, `${JSON.stringify(calibration, null, 2)}\n`).catch((error) => {
      throw new FarcamError(`Cannot save ${this.path}: ${messageOf(error)}. Nothing was changed.`);
    });
  }
}
