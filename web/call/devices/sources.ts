// The capture stage's devices, through getUserMedia.
import { BehaviorSubject, defer, fromEvent, map, merge, type Observable } from 'rxjs';
import { DeviceMissingError } from '../../../model/errors.js';
import { TRACKS, type Picture, type Sound, type Track } from '../../../model/media.js';
import type { CameraRequest, Source, Sources } from '../../../model/ports.js';
import { deviceTrouble } from '../../common/device-trouble.js';
import { framesOf } from './camera.js';
import { soundOf } from './microphone.js';
import type { Preferences } from '../preferences.js';
import { Store, store } from '../store.js';
import { displayAsCamera } from './shared-display.js';

/** The camera's spec for a shared window or tab. */
export const DISPLAY = 'shared-display';
/** A device that has not opened in this time is most likely waiting for the user's permission. */
const PROMPT_MS = 3000;
/** How long the preview's devices wait for the call to open its own. */
const WARM_MS = 5000;

export type Found = Record<Track | 'speaker', { spec: string; name: string }[]>;

export class PageSources extends Store implements Sources {
  /** What is wrong with each device, in words for the user. */
  readonly troubles = store({ camera: '', microphone: '' });
  /** Plays the camera. Some browsers' frames are read from it. */
  readonly preview = Object.assign(document.createElement('video'), {
    id: 'preview',
    ariaLabel: 'Your camera',
    muted: true,
    playsInline: true,
    disablePictureInPicture: true,
  });
  /** The devices that are open. */
  readonly tracks$ = {
    camera: new BehaviorSubject<MediaStreamTrack | undefined>(undefined),
    microphone: new BehaviorSubject<MediaStreamTrack | undefined>(undefined),
  };
  /** False while WebRTC takes the frames from the track. The stages then get only their stamps. */
  copiesFrames = true;
  /** True before joining, when no frame is wanted either. */
  previewing = false;
  /** The window or tab that is being shared. */
  display: MediaStreamTrack | undefined;
  /** The latest request for each device, and whether it has gone unanswered for long. */
  private readonly asked: Partial<Record<Track, { constraints: string; overdue: boolean }>> = store({});
  private readonly warm = new Map<Track, MediaStream>();
  /** Asking again each second would bury the user in prompts. */
  private readonly denied = new Map<Track, unknown>();

  constructor(readonly preferences: Preferences) {
    super();
  }

  check = (): Promise<void> => Promise.resolve();

  askAgain(): void {
    this.denied.clear();
  }

  isAsking(kind: Track): boolean {
    return this.asked[kind]?.overdue ?? false;
  }

  /** What to do about these devices. One sentence serves both where the trouble is the same. */
  troubleWith(kinds: Track[]): string {
    const both = kinds.join(' and ');
    if (kinds.length > 1 && kinds.every((kind) => this.denied.has(kind)))
      return `The ${both} are blocked. Allow them in this site's settings, beside the address bar.`;
    const waiting = kinds.filter((kind) => !this.troubles[kind]).join(' and ');
    const prompt = waiting && `Waiting for the ${waiting}. If the browser asks, choose Allow.`;
    return [...kinds.map((kind) => this.troubles[kind]), prompt].filter(Boolean).join('\n');
  }

  /** Keeps the devices running for a moment after `close`, so that the call need not wait for them to start again. */
  keepWarm(close: () => void): void {
    for (const kind of TRACKS) {
      this.cool(kind);
      const copy = this.tracks$[kind].value?.clone();
      if (!copy) continue;
      const stream = new MediaStream([copy]);
      this.warm.set(kind, stream);
      setTimeout(() => this.warm.get(kind) === stream && this.cool(kind), WARM_MS);
    }
    close();
    this.preview.srcObject = this.warm.get('camera') ?? null;
    this.preview.play().catch(() => {});
  }

  cool(kind: Track): void {
    const stream = this.warm.get(kind);
    stream?.getTracks()[0]?.stop();
    if (this.preview.srcObject === stream) this.preview.srcObject = null;
    this.warm.delete(kind);
  }

  async list(): Promise<Found> {
    const devices = (await navigator.mediaDevices?.enumerateDevices()) ?? [];
    const of = (wanted: MediaDeviceKind) =>
      devices
        .filter(({ kind, deviceId }) => kind === wanted && deviceId)
        .map(({ deviceId, label }) => ({ spec: deviceId, name: label }));
    return { camera: of('videoinput'), microphone: of('audioinput'), speaker: of('audiooutput') };
  }

  async openCamera(spec: string, { capture }: CameraRequest): Promise<Source<Picture>> {
    const { width, height, fps } = capture;
    const display = spec === DISPLAY ? this.display : undefined;
    const track = display
      ? await displayAsCamera(display, capture)
      : await this.open('camera', spec, { width, height, frameRate: fps });
    this.troubles.camera = '';
    const copies = () => this.copiesFrames && !this.previewing;
    const source = this.source('camera', track, framesOf(track, this.preview, fps, copies));
    return display ? { ...source, stableSpec: DISPLAY } : source;
  }

  async openMicrophone(spec: string): Promise<Source<Sound>> {
    const { echoCancellation, noiseSuppression } = this.preferences;
    const track = await this.open('microphone', spec, {
      echoCancellation,
      noiseSuppression,
      autoGainControl: false,
    });
    const { media$, close } = await soundOf(track).catch((error) => {
      track.stop();
      const trouble = `This browser cannot read the microphone (${String(error)}). Use a newer one.`;
      throw this.fail('microphone', trouble);
    });
    return this.source('microphone', track, media$, close);
  }

  private fail(kind: Track, trouble: string): DeviceMissingError {
    return new DeviceMissingError((this.troubles[kind] = trouble));
  }

  private async open(kind: Track, spec: string, wanted: MediaTrackConstraints): Promise<MediaStreamTrack> {
    const constraints = { ...wanted, ...(spec !== 'auto' && { deviceId: { exact: spec } }) };
    const permission = await navigator.permissions?.query({ name: kind }).catch(() => undefined);
    if (this.denied.has(kind) && permission?.state !== 'granted')
      throw this.fail(kind, deviceTrouble(kind, this.denied.get(kind)));
    const request = store({ constraints: JSON.stringify(constraints), overdue: false });
    const timer = setTimeout(() => (request.overdue = true), PROMPT_MS);
    // A device that is still running would keep its old format.
    if (request.constraints !== this.asked[kind]?.constraints) this.cool(kind);
    this.asked[kind] = request;
    try {
      const stream = await navigator.mediaDevices.getUserMedia({
        [kind === 'camera' ? 'video' : 'audio']: constraints,
      });
      this.troubles[kind] = '';
      this.denied.delete(kind);
      return stream.getTracks()[0]!;
    } catch (error) {
      if ((error as Error).name === 'NotAllowedError') this.denied.set(kind, error);
      throw this.fail(kind, deviceTrouble(kind, error));
    } finally {
      clearTimeout(timer);
      request.overdue = false;
      this.cool(kind);
    }
  }

  private source<T extends Sound>(
    kind: Track,
    track: MediaStreamTrack,
    media$: Observable<T>,
    close?: () => Promise<void>,
  ): Source<T> {
    const ended$ = fromEvent(track, 'ended').pipe(
      map((): T => {
        throw this.fail(kind, `The ${kind} was unplugged. Plug it in again, or choose another.`);
      }),
    );
    // No stamp may move into the future, so a trim dates the other kind back.
    const earlierUs = (): number => Math.max(0, this.preferences.trimMs * (kind === 'camera' ? 1000 : -1000));
    const track$ = this.tracks$[kind];
    return {
      stableSpec: track.getSettings().deviceId ?? 'auto',
      mayIdle: false,
      // A device that the preview asked for may open after the call's own. It is then closed unread.
      media$: defer(() => {
        track$.next(track);
        return merge(
          ended$,
          media$.pipe(map((item) => ({ ...item, capturedUs: item.capturedUs - earlierUs() }))),
        );
      }),
      async close() {
        if (track$.value === track) track$.next(undefined);
        track.stop();
        await close?.();
      },
    };
  }
}
