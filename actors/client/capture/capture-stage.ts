import { BehaviorSubject, Subject, Subscription, type Observable } from 'rxjs';
import type { Choice } from '../../../config/stores/choice-store.js';
import type { Handlers } from '../../../config/commands/commands.js';
import type { TurnedOff } from '../../../config/stores/mute-store.js';
import { deviceName } from '../../../config/secrets.js';
import { captureMachine } from '../../../machines/client/capture.js';
import { FrameRateLimiter } from '../../../media/picture/frame-rate-limiter.js';
import { amplify, peakOf } from '../../../media/sound/pcm.js';
import { every } from '../../../model/clock.js';
import { messageOf } from '../../../model/errors.js';
import { MAX_CLIENT_AGE_US, MAX_FRAME_BYTES, MAX_MODE_FPS } from '../../../model/limits.js';
import type { Demand } from '../../../model/link.js';
import { formatMode, TRACKS } from '../../../model/media.js';
import type { Packet, Picture, Sound, Track, VideoMode } from '../../../model/media.js';
import { rounded } from '../../../model/basics/numbers.js';
import type { Converter, Source } from '../../../model/ports.js';
import { conformFrames } from '../../runtime/conform-frames.js';
import { tell } from '../../runtime/decide.js';
import { DeviceSlot } from '../../runtime/device-slot.js';
import { SlidingWindow } from '../../runtime/sliding-window.js';
import { SoundIntake } from '../../runtime/sound-intake.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import { captureControls, describeControls, type ControlOptions } from './capture-controls.js';

const TICK_MS = 250;

/** Which kinds to expect from now on. Whatever still waits of another kind, or epoch, must not be sent. */
export interface Expectation extends Record<Track, boolean> {
  type: 'expect';
  epoch: number;
}

export type Captured = { type: Track; packet: Packet } | Expectation;

export interface CaptureOptions extends ControlOptions {
  converter: Converter;
  strict: boolean;
  /** Close the camera while the host is not watching, at the cost of its start-up time when it is. */
  cameraOnDemand?: boolean;
  /** What the user had turned off when this stage last ran. */
  resume?: TurnedOff | undefined;
}

/** Opens the chosen devices and emits their media, stamped on one clock and in the relay's format. */
export class CaptureStage {
  readonly actor;
  readonly handlers: Partial<Handlers<'client'>>;
  readonly choice$: BehaviorSubject<Choice>;
  /** Stamps that had to be moved to keep them rising and out of the future. */
  readonly corrections: Record<Track, number> = { camera: 0, microphone: 0 };
  cameraPaused = false;

  private mode: VideoMode | undefined;
  /** The stable id that each choice resolved to, so that a replug finds the same device and no other. */
  private readonly pinned: Partial<Record<Track, string>> = {};
  private readonly slots: { camera: DeviceSlot<Picture>; microphone: DeviceSlot<Sound> };
  private readonly intake: SoundIntake;
  private readonly pictures$ = new Subject<Picture>();
  private conforming: Subscription | undefined;
  private limiter = new FrameRateLimiter(MAX_MODE_FPS);
  private readonly lastStampUs: Record<Track, number> = { camera: -Infinity, microphone: -Infinity };
  private readonly seenUs: Record<Track, number> = { camera: 0, microphone: 0 };
  private readonly frames = new SlidingWindow(2_000_000);
  private readonly peaks = new SlidingWindow(300_000);
  private expectation: Expectation = { type: 'expect', camera: false, microphone: false, epoch: 1 };
  private readonly output$: Subject<Captured>;
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    edges: { demand$: Observable<Demand>; captured$: Subject<Captured> },
    private readonly options: CaptureOptions,
  ) {
    this.output$ = edges.captured$;
    this.handlers = captureControls(this, options);
    const { clock } = env;
    this.choice$ = new BehaviorSubject(options.choice);
    this.intake = new SoundIntake(
      env,
      (sound) => this.takeSound(sound),
      () => this.corrections.microphone++,
    );
    this.slots = {
      camera: this.slotFor('camera', (picture: Picture) => this.takePicture(picture)),
      microphone: this.slotFor('microphone', (sound: Sound) => this.intake.push(sound)),
    };
    this.actor = createStageActor(captureMachine, { strict: options.strict }, env);
    this.actor.on('open', ({ track }) => this.open(track));
    this.actor.on('close', ({ track }) => this.release(track));
    this.actor.subscribe(() => this.announce());
    this.actor.start();
    this.mute(options.resume?.muted ?? false);
    this.cameraPaused = options.resume?.camera_paused ?? false;
    this.subscriptions.add(edges.demand$.subscribe((demand) => this.follow(demand)));
    this.subscriptions.add(
      every(clock, TICK_MS, () =>
        this.actor.send({ type: 'TICK', nowUs: clock.nowUs(), wallMs: clock.wallMs(), seenUs: this.seenUs }),
      ),
    );
  }

  get choice(): Choice {
    return this.choice$.value;
  }

  get muted(): boolean {
    return this.actor.getSnapshot().context.muted;
  }

  /** The peak of the last 300 ms after gain, from 0 to 1. It moves while muted too. */
  get level(): number {
    return rounded(this.peaks.max(this.env.clock.nowUs()), 6);
  }

  get hasPlayedOut(): boolean {
    const { value } = this.actor.getSnapshot();
    return TRACKS.every((track) => value[track] === 'ended' || this.choice[track] === 'none');
  }

  facts() {
    // Dim light can halve what a camera really delivers.
    const fps = this.frames.perSecond(this.env.clock.nowUs());
    return {
      controls: describeControls(this),
      status: { camera_fps: fps, level: this.level, stamp_corrections: { ...this.corrections } },
      report: {
        cameraOn: this.isOn('camera'),
        microphoneOn: this.isOn('microphone'),
        camera: this.nameOf('camera'),
        microphone: this.nameOf('microphone'),
      },
    };
  }

  /** Whether user and host mean this kind to be sent, whatever its device is doing. */
  isOn(track: Track): boolean {
    const { value, context } = this.actor.getSnapshot();
    const held = track === 'camera' ? this.cameraPaused || !context.watched : context.muted;
    return this.choice[track] !== 'none' && !held && value[track] !== 'ended';
  }

  /** Empty until the device has been opened once. */
  nameOf(track: Track): string {
    return deviceName(this.pinned[track] ?? '');
  }

  /** The first call opens the devices. */
  private follow({ mode, watching }: Demand): void {
    const previous = this.mode;
    const toggled = watching !== this.actor.getSnapshot().context.watched;
    this.mode = mode;
    this.actor.send({ type: 'HOST', watching });
    if (!previous || formatMode(previous) !== formatMode(mode)) {
      this.restart('camera', `The relay wants ${formatMode(mode)}.`);
    } else if (toggled && this.options.cameraOnDemand) {
      this.restart('camera', watching ? 'The host is watching.' : 'The host is not watching.');
    }
    if (!previous) this.restart('microphone', 'The relay is ready.');
  }

  choose(change: Partial<Choice>): void {
    this.choice$.next({ ...this.choice, ...change });
    for (const track of TRACKS) {
      if (change[track] === undefined) continue;
      delete this.pinned[track];
      this.restart(track, `Another ${track} was chosen.`);
    }
    if (change.quality && !change.camera) this.restart('camera', 'Another quality was chosen.');
  }

  pauseCamera(paused: boolean): void {
    if (paused === this.cameraPaused) return;
    this.cameraPaused = paused;
    this.restart('camera', paused ? 'The camera was paused.' : 'The camera was resumed.');
  }

  mute(muted: boolean): void {
    this.actor.send({ type: muted ? 'MUTE' : 'UNMUTE' });
  }

  async close(): Promise<void> {
    this.subscriptions.unsubscribe();
    for (const track of TRACKS) this.actor.send({ type: `${track}.stop`, reason: 'The call has ended.' });
    this.actor.stop();
    await Promise.all(TRACKS.map((track) => this.slots[track].close()));
    this.options.converter.close();
  }

  private restart(track: Track, reason: string): void {
    if (!this.mode) return;
    const unwanted = this.options.cameraOnDemand && !this.actor.getSnapshot().context.watched;
    const off = this.choice[track] === 'none' || (track === 'camera' && (this.cameraPaused || unwanted));
    this.actor.send({ type: off ? `${track}.stop` : `${track}.start`, reason });
  }

  private slotFor<T>(track: Track, media: (item: T) => void): DeviceSlot<T> {
    return new DeviceSlot<T>({
      media,
      opened: (source) => this.opened(track, source),
      lost: (error) => this.actor.send({ type: `${track}.lost`, reason: messageOf(error) }),
      ended: () => this.actor.send({ type: `${track}.ended` }),
    });
  }

  private open(track: Track): void {
    const { mode, options, choice } = this;
    const spec = this.pinned[track] ?? choice[track];
    if (track === 'microphone') return this.slots.microphone.open(() => options.sources.openMicrophone(spec));
    if (!mode) return;
    const capture = choice.quality === 'auto' ? mode : choice.quality;
    this.limiter = new FrameRateLimiter(Math.min(mode.fps, capture.fps));
    this.conforming = this.pictures$
      .pipe(conformFrames({ mode, maxFrameBytes: MAX_FRAME_BYTES }, options.converter, this.env))
      .subscribe((picture) => this.actor.getSnapshot().context.watched && this.emit('camera', picture));
    this.slots.camera.open(() => options.sources.openCamera(spec, { capture, output: mode }));
  }

  private opened(track: Track, { stableSpec, mayIdle }: Source<unknown>): void {
    this.pinned[track] = stableSpec;
    if (this.choice[track] !== 'auto' && this.choice[track] !== stableSpec) {
      this.choice$.next({ ...this.choice, [track]: stableSpec });
    }
    this.actor.send({ type: `${track}.opened`, mayIdle });
  }

  private release(track: Track): void {
    if (track === 'camera') this.conforming?.unsubscribe();
    else this.intake.reset();
    void this.slots[track].close();
  }

  private takePicture(picture: Picture): void {
    const nowUs = this.env.clock.nowUs();
    // No frame is captured after it arrives. An old one keeps its stamp, so that it is seen to be stale.
    const seenUs = Math.round(Math.min(picture.capturedUs, nowUs));
    this.frames.add(nowUs);
    if (!this.admits('camera', seenUs)) return;
    const capturedUs = Math.max(seenUs, this.lastStampUs.camera + 1);
    if (Math.abs(capturedUs - picture.capturedUs) >= 1) this.corrections.camera++;
    if (!this.limiter.admits(capturedUs)) return this.env.drops.add('video', 'over-rate');
    this.lastStampUs.camera = capturedUs;
    this.pictures$.next({ ...picture, capturedUs });
  }

  private takeSound(sound: Sound): void {
    const data = amplify(sound.data, this.choice.gain);
    this.peaks.add(this.env.clock.nowUs(), peakOf(data));
    if (!this.admits('microphone', sound.capturedUs)) return;
    // A new source can begin with sound from before the last one ended.
    if (sound.capturedUs <= this.lastStampUs.microphone) return this.env.drops.add('audio', 'startup');
    this.lastStampUs.microphone = sound.capturedUs;
    this.emit('microphone', { data, capturedUs: sound.capturedUs });
  }

  /** Whether media goes on: it is fresh, its device is open, and it is neither muted nor unwatched. */
  private admits(track: Track, capturedUs: number): boolean {
    const nowUs = (this.seenUs[track] = this.env.clock.nowUs());
    const stale = nowUs - capturedUs > MAX_CLIENT_AGE_US;
    const open = tell(this.actor, { type: `${track}.${stale ? 'stale' : 'fresh'}` });
    if (open && stale) this.env.drops.add(track === 'camera' ? 'video' : 'audio', 'stale');
    const { watched, muted } = this.actor.getSnapshot().context;
    return open && !stale && (track === 'camera' ? watched : !muted);
  }

  private emit(type: Track, { data, capturedUs }: Sound): void {
    this.output$.next({ type, packet: { data, capturedUs, enqueuedUs: this.env.clock.nowUs() } });
  }

  private announce(): void {
    const { value, context } = this.actor.getSnapshot();
    // A device that keeps failing to open is not waited for on each new try.
    const isOpen = (track: Track): boolean =>
      typeof value[track] === 'object' && context[track].failures === 0;
    const camera = isOpen('camera') && context.watched;
    const microphone = isOpen('microphone') && !context.muted;
    const last = this.expectation;
    if (camera === last.camera && microphone === last.microphone && context.epoch === last.epoch) return;
    if (context.epoch !== last.epoch) this.intake.reset();
    this.expectation = { type: 'expect', camera, microphone, epoch: context.epoch };
    this.output$.next(this.expectation);
  }
}
