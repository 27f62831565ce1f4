/**
 * Keeps the offsets that playout uses: the mode's, plus those of the calling camera and microphone.
 *
 * A trial, a probe's own delays and the healer's correction lie over them in memory and are never
 * stored. A trial ends by itself, so a calibration that is killed half-way rolls back too.
 */
import { NO_CALIBRATION } from '../../../config/stores/calibration-store.js';
import type {
  CalibrationStorage,
  Label,
  StoredCalibration,
} from '../../../config/stores/calibration-store.js';
import type { CALIBRATION_COMMANDS } from '../../../config/commands/calibration-commands.js';
import type { HandlersOf } from '../../../config/commands/command-info.js';
import type { Clock } from '../../../model/clock.js';
import { FarcamError } from '../../../model/errors.js';
import { limited, MAX_OFFSET_US, NO_OFFSETS, playable, plus, type Offsets } from '../../../model/offsets.js';

const NUDGE_US = 5000;
const KEPT = { requests: 64, pairs: 256 };

export interface Devices {
  camera: string;
  microphone: string;
}

/** Whose offsets a change is for: the mode's, or with `pair` those of two devices. */
interface Layer {
  mode: string;
  pair?: Devices | undefined;
}

export interface CalibratorOptions {
  storage: CalibrationStorage;
  /** The offsets from the settings, for a mode that has never been calibrated. */
  configured: Offsets;
  mode: () => string;
  devices: () => Devices | undefined;
}

const samePair = (a: Devices | undefined, b: Devices | undefined): boolean =>
  a?.camera === b?.camera && a?.microphone === b?.microphone;

export class Calibrator {
  /** A direct probe's own delays. */
  probing: Offsets | undefined;
  /** How much later the healer has the picture shown. */
  blindUs = 0;
  private stored: StoredCalibration;
  private trial: (Layer & { offsets: Offsets; untilUs: number; detail: string }) | undefined;
  private heldUntilUs = -Infinity;
  private changes: Promise<unknown> = Promise.resolve();

  readonly handlers: HandlersOf<typeof CALIBRATION_COMMANDS> = {
    calibration: () => this.describe(),
    calibrate: ({ audio_delta_us: audioUs, video_delta_us: videoUs, ...rest }) =>
      this.adjust({ audioUs, videoUs }, rest),
    nudge: ({ sound, ...rest }) =>
      this.adjust({ audioUs: sound === 'later' ? NUDGE_US : -NUDGE_US, videoUs: 0 }, rest),
    'calibration-set': ({ audio_us: audioUs, video_us: videoUs, trial_seconds: seconds, ...rest }) => {
      const layer = this.layer(rest.pair);
      const offsets = { audioUs, videoUs };
      if (seconds === undefined) return this.change(rest, () => this.withActive(layer, offsets, rest));
      this.trial = {
        ...layer,
        offsets,
        untilUs: this.clock.nowUs() + seconds * 1e6,
        detail: rest.note ?? '',
      };
      return this.describe();
    },
    'calibration-roll-back': () => {
      this.trial = undefined;
      return this.describe();
    },
    'calibration-save-default': (request) =>
      this.change(request, () => {
        const trial = this.runningTrial;
        if (request.trial && !trial)
          throw new FarcamError('The trial has ended, so there is nothing to save.');
        const { mode, pair } = trial ?? this.layer(false);
        const offsets = trial?.offsets ?? this.entry(mode).active;
        const label = this.label(trial ? 'probe' : this.entry(mode).source, 'measured', trial?.detail);
        return pair
          ? this.withPair(pair, offsets, label)
          : this.withMode(mode, { default: offsets, active: offsets, ...label });
      }),
    'calibration-restore-default': (request) =>
      this.change(request, () => {
        const layer = this.layer(false);
        return this.withActive(layer, this.entry(layer.mode).default, { source: 'default' });
      }),
    'calibration-restore-factory': (request) =>
      this.change(request, () =>
        this.withActive(this.layer(request.pair), NO_OFFSETS, { source: 'factory' }),
      ),
    'calibration-hold': ({ seconds }) => {
      this.heldUntilUs = this.clock.nowUs() + seconds * 1e6;
      return this.describe();
    },
  };

  constructor(
    private readonly clock: Clock,
    private readonly options: CalibratorOptions,
  ) {
    this.stored = options.storage.load() ?? NO_CALIBRATION;
  }

  /** Whether a measurement is under way, so that nothing may move by itself. */
  get held(): boolean {
    return (
      this.probing !== undefined || this.runningTrial !== undefined || this.clock.nowUs() < this.heldUntilUs
    );
  }

  /** The mode's offsets, which are what a direct probe measures. */
  get active(): Offsets {
    return this.offsetsOf({ mode: this.options.mode() });
  }

  /** What playout adds to each due time. */
  get offsets(): Offsets {
    if (this.probing) return playable(this.probing);
    return playable(
      limited(plus(plus(this.active, this.pairOffsets), { audioUs: 0, videoUs: this.blindUs })),
    );
  }

  describe() {
    const mode = this.options.mode();
    const { source, confidence, updatedAt, detail, ...entry } = this.entry(mode);
    const both = <N extends string>(name: N, { audioUs, videoUs }: Offsets) =>
      ({
        [`calibration_${name}_audio_offset_us`]: audioUs,
        [`calibration_${name}_video_offset_us`]: videoUs,
      }) as Record<`calibration_${N}_${'audio' | 'video'}_offset_us`, number>;
    return {
      calibration_profile: 'mjpeg',
      calibration_mode: mode,
      ...both('factory', NO_OFFSETS),
      ...both('default', entry.default),
      ...both('active', this.active),
      calibration_pair: this.options.devices() ?? null,
      ...both('pair', this.pairOffsets),
      calibration_blind_video_offset_us: this.blindUs,
      ...both('effective', this.offsets),
      calibration_on_trial: this.runningTrial !== undefined,
      calibration_source: this.blindUs ? 'blind' : source,
      calibration_confidence: this.blindUs ? 'runtime-estimated' : confidence,
      calibration_updated_at: updatedAt || null,
      calibration_detail: detail,
      calibration_trouble: this.options.storage.trouble ?? '',
    };
  }

  private get runningTrial() {
    return this.trial && this.clock.nowUs() < this.trial.untilUs ? this.trial : undefined;
  }

  private get pairOffsets(): Offsets {
    const pair = this.options.devices();
    return pair ? this.offsetsOf({ mode: this.options.mode(), pair }) : NO_OFFSETS;
  }

  private entry(mode: string): StoredCalibration['modes'][string] {
    const { configured } = this.options;
    const given = configured.audioUs !== 0 || configured.videoUs !== 0;
    const label = { source: given ? 'env' : 'factory', confidence: given ? 'configured' : 'factory' };
    return (
      this.stored.modes[mode] ?? {
        default: configured,
        active: configured,
        ...label,
        updatedAt: '',
        detail: '',
      }
    );
  }

  private offsetsOf(layer: Layer): Offsets {
    const trial = this.runningTrial;
    return trial?.mode === layer.mode && samePair(trial.pair, layer.pair)
      ? trial.offsets
      : this.storedOffsets(layer);
  }

  private storedOffsets({ mode, pair }: Layer): Offsets {
    return pair
      ? (this.stored.pairs.find((each) => samePair(each, pair))?.offsets ?? NO_OFFSETS)
      : this.entry(mode).active;
  }

  private layer(forPair: boolean | undefined): Layer {
    const pair = forPair ? this.options.devices() : undefined;
    if (forPair && !pair)
      throw new FarcamError('No call with a camera and a microphone is running, so there is no pair.');
    return { mode: this.options.mode(), pair };
  }

  private label(source: string, confidence: string, detail = ''): Label {
    return { source, confidence, detail, updatedAt: new Date(this.clock.wallMs()).toISOString() };
  }

  private adjust(delta: Offsets, request: { pair?: boolean; note?: string; request_id?: string }) {
    return this.change(request, () => {
      const layer = this.layer(request.pair);
      return this.withActive(layer, plus(this.storedOffsets(layer), delta), request);
    });
  }

  private withActive({ mode, pair }: Layer, offsets: Offsets, { source = 'manual', note = '' }) {
    if (Math.max(Math.abs(offsets.audioUs), Math.abs(offsets.videoUs)) > MAX_OFFSET_US) {
      throw new FarcamError(`That would take an offset beyond ±${MAX_OFFSET_US} µs. Nothing was changed.`);
    }
    const label = this.label(source, source, note);
    return pair
      ? this.withPair(pair, offsets, label)
      : this.withMode(mode, { ...this.entry(mode), active: offsets, ...label });
  }

  private withMode(mode: string, entry: StoredCalibration['modes'][string]): StoredCalibration {
    return { ...this.stored, modes: { ...this.stored.modes, [mode]: entry } };
  }

  private withPair(pair: Devices, offsets: Offsets, label: Label): StoredCalibration {
    const others = this.stored.pairs.filter((each) => !samePair(each, pair));
    if (others.length >= KEPT.pairs)
      throw new FarcamError(`${KEPT.pairs} pairs of devices are stored already.`);
    const cleared = offsets.audioUs === 0 && offsets.videoUs === 0;
    return { ...this.stored, pairs: cleared ? others : [...others, { ...pair, offsets, ...label }] };
  }

  /** Changes go one at a time, and take effect only once they are on disk. */
  private change({ request_id: id }: { request_id?: string }, make: () => StoredCalibration) {
    const done = this.changes.then(async () => {
      const { requests } = this.stored;
      if (id === undefined || !requests.includes(id)) {
        const next = {
          ...make(),
          requests: id === undefined ? requests : [...requests, id].slice(-KEPT.requests),
        };
        await this.options.storage.save(next);
        this.stored = next;
        this.trial = undefined;
      }
      return this.describe();
    });
    this.changes = done.catch(() => {});
    return done;
  }
}
