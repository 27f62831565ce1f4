import { deviceSpec, parseSource, type SourceSpec } from '../../config/settings/specs.js';
import type { Clock } from '../../model/clock.js';
import { UsageError } from '../../model/errors.js';
import type { Picture, Sound, Track } from '../../model/media.js';
import type { CameraRequest, Log, Source, Sources } from '../../model/ports.js';
import { Desktop } from '../drawn/desktop.js';
import { desktopSound } from '../drawn/desktop-sound.js';
import type { Players } from '../ffmpeg/input/players.js';
import { loadPipeTuning, requireFifo } from '../fifo.js';
import { pipeCamera, pipeMicrophone, type PipeSource } from './pipe-source.js';
import { Still } from '../picture/still.js';
import { isStill } from '../picture/still-formats.js';
import { stillCamera } from './still-source.js';
import { testCamera, testMicrophone } from './test-source.js';

/** Opens whatever a source's text names, loading FFmpeg and the Linux bindings only when they are needed. */
export class SystemSources implements Sources {
  /** The stand-in host, whose screen and sound are `test:desktop`. */
  readonly desktop = new Desktop();
  private loadingPlayers: Promise<Players> | undefined;
  private readonly pipes = {
    camera: new Map<string, PipeSource<Picture>>(),
    microphone: new Map<string, PipeSource<Sound>>(),
  };

  constructor(
    private readonly clock: Clock,
    private readonly loop = false,
    private readonly log?: Log,
  ) {}

  async check(track: Track, text: string): Promise<void> {
    const spec = parseSource(track, text);
    if (spec.kind === 'pipe') requireFifo(spec.location);
    // What the source needs is loaded now, ahead of the call, since loading blocks the event loop.
    if (track === 'camera' && spec.kind === 'robot') await import('../drawn/robot-camera.js');
    if (track === 'camera' && spec.kind === 'file' && (await isStill(spec.location)))
      await Still.read(spec.location);
    else if (isPlayed(spec)) await (await this.players()).check(spec, track);
    if (spec.kind !== 'device') return;
    if (track === 'camera') await (await import('../linux/cameras.js')).findCamera(spec.name);
    else await (await import('../linux/sound-cards.js')).findMicrophone(spec.name);
  }

  async list(): Promise<Record<Track, { spec: string; name: string }[]>> {
    if (process.platform !== 'linux') return { camera: [], microphone: [] };
    const nodes = await (await import('../linux/cameras.js')).listVideoNodes();
    const cards = (await import('../linux/sound-cards.js')).listSoundDevices('capture');
    return {
      camera: nodes
        .filter(({ captures }) => captures)
        .map(({ id, name }) => ({ spec: deviceSpec('camera', id), name })),
      microphone: cards.map(({ id, name }) => ({ spec: deviceSpec('microphone', id), name })),
    };
  }

  async openCamera(text: string, { capture, output }: CameraRequest): Promise<Source<Picture>> {
    const spec = parseSource('camera', text);
    const made = { ...output, fps: Math.min(capture.fps, output.fps) };
    if (spec.kind === 'test') return testCamera(this.clock, made);
    if (spec.kind === 'robot')
      return (await import('../drawn/robot-camera.js')).robotCamera(made, this.clock);
    if (spec.kind === 'desktop')
      return (await import('../drawn/desktop-screen.js')).desktopScreen(this.desktop, made, this.clock);
    if (spec.kind === 'pipe') {
      const tuning = await loadPipeTuning();
      return this.pipe(this.pipes.camera, spec.location, (path, clock) => pipeCamera(path, clock, tuning));
    }
    if (spec.kind === 'file' && (await isStill(spec.location)))
      return stillCamera(spec.location, made, this.clock);
    if (isPlayed(spec)) return (await this.players()).camera(spec, made);
    if (spec.kind !== 'device') throw new UsageError('The camera is off.');
    return (await import('../linux/camera-source.js')).openCamera(spec.name, capture, this.clock);
  }

  async openMicrophone(text: string): Promise<Source<Sound>> {
    const spec = parseSource('microphone', text);
    if (spec.kind === 'test' || spec.kind === 'robot') return testMicrophone(this.clock);
    if (spec.kind === 'desktop') return desktopSound(this.desktop, this.clock);
    if (spec.kind === 'pipe') return this.pipe(this.pipes.microphone, spec.location, pipeMicrophone);
    if (isPlayed(spec)) return (await this.players()).microphone(spec);
    if (spec.kind !== 'device') throw new UsageError('The microphone is off.');
    return (await import('../linux/microphone-source.js')).openMicrophone(spec.name, this.clock);
  }

  /** Closes the pipes, which outlive the sources that read them. */
  close(): void {
    for (const pipe of [...this.pipes.camera.values(), ...this.pipes.microphone.values()]) pipe.close();
  }

  private players(): Promise<Players> {
    return (this.loadingPlayers ??= import('../ffmpeg/input/players.js').then(
      ({ Players }) => new Players(this.clock, this.loop, this.log),
    ));
  }

  private pipe<T>(
    open: Map<string, PipeSource<T>>,
    path: string,
    create: (path: string, clock: Clock) => PipeSource<T>,
  ): Source<T> {
    const known = open.get(path);
    const pipe = known && !known.broken ? known : create(path, this.clock);
    open.set(path, pipe);
    return { stableSpec: `pipe:${path}`, mayIdle: true, media$: pipe.media$, close: () => Promise.resolve() };
  }
}

const isPlayed = (spec: SourceSpec): spec is { kind: 'file' | 'url'; location: string } =>
  spec.kind === 'file' || spec.kind === 'url';
