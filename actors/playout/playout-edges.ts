// The streams that the two sinks read and write.
import { BehaviorSubject, Subject } from 'rxjs';
import type { Sink } from '../../machines/playout/sink-lifecycle.js';
import { MAX_FRAME_BYTES } from '../../model/limits.js';
import type { Handoff, Scheduled, VideoMode } from '../../model/media.js';
import type { VideoDemand } from '../../model/ports.js';

/** For a sink: the next packet, or word that what it holds belongs to a call that is over. */
export type Playout = Scheduled | 'flush';

export interface AudioDemand {
  listening: boolean;
  /** How long before its due time a sample must be at the sink. */
  leadUs: number;
}

export interface Decoding {
  /** Rises each time that a key frame is needed. */
  keyRequests: number;
  maxFps: number;
  /** How long before its due time a compressed frame must be at the sink. */
  leadUs: number;
}

export const audioStreams = () => ({
  audio$: new Subject<Playout>(),
  audioHandoffs$: new Subject<Handoff>(),
  audioDemand$: new BehaviorSubject<AudioDemand>({ listening: true, leadUs: 0 }),
  /** How much of the newest sound is a pause in the speech, in microseconds. */
  quiet$: new BehaviorSubject(0),
  restart$: new Subject<{ sink: Sink; reason: string }>(),
});

export const playoutStreams = (mode: VideoMode) => ({
  ...audioStreams(),
  video$: new Subject<Playout>(),
  /** When the caller turned the camera off, or left. No frame from before then is repeated. */
  cameraOff$: new Subject<number>(),
  videoHandoffs$: new Subject<Handoff>(),
  videoDemand$: new BehaviorSubject<VideoDemand>({ mode, watching: true, maxFrameBytes: MAX_FRAME_BYTES }),
  decoding$: new BehaviorSubject<Decoding>({ keyRequests: 0, maxFps: 0, leadUs: 0 }),
});

export type AudioStreams = ReturnType<typeof audioStreams>;
export type PlayoutStreams = ReturnType<typeof playoutStreams>;
