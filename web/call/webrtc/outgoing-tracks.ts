/**
 * Goal: tracks for WebRTC that hold just what the capture stage lets out.
 *
 * The devices' own tracks are sent, so nothing is copied and a busy page delays nothing. With gain or trim, sound
 * comes from the capture stage instead, through a generated track whose timestamps are sent as capture times.
 *
 * Limits: only Chromium can generate a track of sound. With gain or trim, other browsers stay on the WebSocket.
 *
 * Rejected: gain through Web Audio, whose buffer no page can measure.
 */
import {
  BehaviorSubject,
  combineLatest,
  distinctUntilChanged,
  map,
  Observable,
  of,
  Subject,
  switchMap,
} from 'rxjs';
import type { Captured } from '../../../actors/client/capture/capture-stage.js';
import { BYTES_PER_SAMPLE, CHANNELS, SAMPLE_RATE, type Track } from '../../../model/media.js';
import type { Preferences } from '../preferences.js';
import type { PageSources } from '../devices/sources.js';

const GENERATES = 'MediaStreamTrackGenerator' in window && 'AudioData' in window;

export type Sendable = Partial<Record<Track, MediaStreamTrack | undefined>>;

/** Stopping a copy silences it at once, and leaves the level meter running. */
const copyOf = (track: MediaStreamTrack): Observable<MediaStreamTrack> =>
  new Observable((subscriber) => {
    const copy = track.clone();
    subscriber.next(copy);
    return () => copy.stop();
  });

export class OutgoingTracks {
  /** What may be sent now. While it is subscribed to, the page makes no copies of frames. */
  readonly sendable$: Observable<Sendable>;
  /** Emits for each frame that the camera's track gives the page. */
  readonly frames$ = new Subject<void>();
  private readonly expected$ = new BehaviorSubject<Record<Track, boolean>>({
    camera: false,
    microphone: false,
  });
  private readonly adjusted$ = new BehaviorSubject(false);
  private writer: WritableStreamDefaultWriter<AudioData> | undefined;

  constructor(
    sources: PageSources,
    private readonly preferences: Preferences,
  ) {
    const allowed = (kind: Track) =>
      combineLatest([this.expected$, sources.tracks$[kind]]).pipe(
        map(([expected, track]) => (expected[kind] ? track : undefined)),
        distinctUntilChanged(),
      );
    const microphone = combineLatest([
      allowed('microphone'),
      this.adjusted$.pipe(distinctUntilChanged()),
    ]).pipe(
      switchMap(([track, adjusted]) => {
        if (!track) return of(undefined);
        return adjusted && GENERATES ? this.generated() : copyOf(track);
      }),
    );
    this.sendable$ = new Observable((subscriber) => {
      sources.copiesFrames = false;
      subscriber.add(() => (sources.copiesFrames = true));
      return combineLatest({ camera: allowed('camera'), microphone }).subscribe(subscriber);
    });
  }

  /** Why the tracks would not be what the user has asked for, if so. */
  obstacle(): string | undefined {
    if (GENERATES || !this.adjusted) return undefined;
    return 'This browser can apply gain and trim only on the WebSocket.';
  }

  take(captured: Captured): void {
    this.adjusted$.next(this.adjusted);
    if (captured.type === 'expect') return this.expected$.next(captured);
    if (captured.type === 'camera') return this.frames$.next();
    if (!this.writer) return;
    const { data, capturedUs } = captured.packet;
    // A trim that dates the picture back is not in the camera's own track, so the sound is dated forward instead.
    const timestamp = capturedUs + Math.max(0, this.preferences.trimMs * 1000);
    const numberOfFrames = data.length / BYTES_PER_SAMPLE;
    const format = { format: 's16', sampleRate: SAMPLE_RATE, numberOfChannels: CHANNELS } as const;
    this.writer
      .write(new AudioData({ ...format, numberOfFrames, timestamp, data: data.slice() }))
      .catch(() => {});
  }

  private get adjusted(): boolean {
    return this.preferences.gain !== 1 || this.preferences.trimMs !== 0;
  }

  private generated(): Observable<MediaStreamTrack> {
    return new Observable((subscriber) => {
      const track = new MediaStreamTrackGenerator({ kind: 'audio' });
      this.writer = track.writable.getWriter();
      subscriber.next(track);
      return () => {
        this.writer = undefined;
        track.stop();
      };
    });
  }
}
