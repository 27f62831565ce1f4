import * as z from 'zod';
import { FarcamError, messageOf } from '../../model/errors.js';
import { MAX_OFFSET_US } from '../../model/offsets.js';
import type { Log } from '../../model/ports.js';
import { deviceName } from '../secrets.js';
import { StateFile } from './state-file.js';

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
  private readonly file;
  /** A file that could be neither read nor moved is still in the way. */
  private blocked = false;

  constructor(
    stateDir: string,
    private readonly log: Log,
  ) {
    this.file = new StateFile(stateDir, 'calibration.json', schema);
  }

  load(): StoredCalibration | undefined {
    return this.file.read((error) => {
      const kept = this.file.keepAside();
      this.blocked = !kept;
      this.trouble =
        kept ?? `${this.file.path} can be neither used nor moved aside (${messageOf(error).split('\n')[0]}).`;
      this.log('error', `${this.trouble} The relay runs uncalibrated.`);
    });
  }

  async save(calibration: StoredCalibration): Promise<void> {
    if (this.blocked) throw new FarcamError(`${this.trouble} Nothing was changed.`);
    await this.file.write(calibration).catch((error) => {
      throw new FarcamError(`Cannot save ${this.file.path}: ${messageOf(error)}. Nothing was changed.`);
    });
  }
}
