// The interfaces through which stages reach devices. Whoever opens a port closes it, and closing twice is harmless.
import type { Observable } from 'rxjs';
import type { Clock } from './clock.js';
import type { Picture, Size, Sound, Track, VideoMode } from './media.js';

/** An open camera or microphone. `media$` errors when the device is lost and completes when a file ends. */
export interface Source<T> {
  /** Names this very device, wherever it is plugged in next. */
  readonly stableSpec: string;
  /** True when silence is normal and reopening cannot help, as for a pipe with no writer. */
  readonly mayIdle: boolean;
  readonly media$: Observable<T>;
  close(): Promise<void>;
}

export interface CameraRequest {
  /** What to ask of the device. */
  capture: VideoMode;
  /** What the relay wants, for a source that has to encode anyway. */
  output: VideoMode;
}

export interface Sources {
  /** Throws if `spec` could not be opened now. It turns no device on. */
  check(track: Track, spec: string): Promise<void>;
  /** What is plugged in. */
  list?(): Promise<Record<Track, { spec: string; name: string }[]>>;
  openCamera(spec: string, request: CameraRequest): Promise<Source<Picture>>;
  openMicrophone(spec: string): Promise<Source<Sound>>;
}

/** Turns any picture into a baseline JPEG of one size. Calls must not overlap. */
export interface Converter {
  /** Quality gives way until the result fits `maxBytes`. */
  toJpeg(picture: Picture, size: Size, maxBytes?: number): Promise<Uint8Array>;
  close(): void;
}

/** `no-reader`: nobody is there to take it. `busy`: somebody is, and is behind. */
export type WriteResult = 'written' | 'no-reader' | 'busy';

/** What the consumer of the picture wants now. */
export interface VideoDemand {
  mode: VideoMode;
  watching: boolean;
  maxFrameBytes: number;
  profile?: string | undefined;
}

export interface VideoOutput {
  /** For an output whose host chooses. Any other is always watched, in the mode that it was opened with. */
  readonly demand$?: Observable<VideoDemand>;
  /** The reason for each frame that it took and then failed to deliver. */
  readonly lost$?: Observable<string>;
  /** A prefix for its calibration, which keeps that apart from the same mode's on other outputs. */
  readonly profile?: string;
  /** How long a frame of this size takes to reach the host. */
  leadUs?(bytes: number): number;
  /** Opens the output, or reopens it as gently as it allows. */
  open(mode: VideoMode): Promise<void>;
  /** Never blocks. Throws when the output is broken. */
  write(jpeg: Uint8Array): WriteResult;
  close(): Promise<void>;
}

export interface DevicePosition {
  /** Time until a sample written now is heard. */
  delayUs: number;
  /** How much more sound the device should be given now. */
  wantedUs: number;
}

export interface HostActivity {
  /** Whether the host says that it records; undefined where that cannot be known. */
  recording: boolean | undefined;
  /** Whether it has lately taken any sound. */
  moving: boolean;
}

/** The far end of an output that plays only while somebody records it. Each call throws when it is broken. */
export interface AudioHost {
  activity(): HostActivity;
  /** Discards what the device holds. Until `resume`, writes go nowhere and return `result`. */
  park(result: WriteResult): void;
  resume(): void;
}

export interface AudioOutput {
  readonly host?: AudioHost;
  /** The delay to plan for before the device has reported one. */
  readonly usualDelayUs?: number;
  /** How much sound to write at a time. */
  readonly blockUs: number;
  /** For an output with no clock that takes writes of any length up to this. */
  readonly maxBlockUs?: number;
  /** Opens the output, or reopens it as gently as it allows. */
  open(): Promise<void>;
  /** Undefined for an output with no clock of its own. Throws when the output is broken. */
  position(): DevicePosition | undefined;
  /** Never blocks. Throws when the output is broken. */
  write(pcm: Uint8Array): WriteResult;
  close(): Promise<void>;
}

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

/** Lines that share a `topic` are rate-limited together. */
export type Log = (level: LogLevel, message: string, topic?: string) => void;

/** What everything that runs is given. */
export interface Surroundings {
  clock: Clock;
  log: Log;
  /** The length of each stall of this thread, in microseconds. Without it, this end is never short of CPU. */
  stalls$?: Observable<number>;
}
