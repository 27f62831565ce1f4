import { opusDurationUs } from './opus.js';

/** Sound is 48 kHz stereo S16LE everywhere between capture and sink. */
export const SAMPLE_RATE = 48_000;
export const CHANNELS = 2;
/** One sample of every channel. */
export const BYTES_PER_SAMPLE = 4;

export const PCM_BITS_PER_SECOND = 8 * BYTES_PER_SAMPLE * SAMPLE_RATE;

export const samplesToUs = (samples: number): number => (samples * 1e6) / SAMPLE_RATE;
export const usToSamples = (us: number): number => (us * SAMPLE_RATE) / 1e6;
export const pcmDurationUs = (pcm: Uint8Array): number => samplesToUs(pcm.length / BYTES_PER_SAMPLE);

export interface Size {
  width: number;
  height: number;
}

export interface VideoMode extends Size {
  fps: number;
}

export const formatMode = ({ width, height, fps }: VideoMode): string => `${width}x${height}@${fps}`;

export type Track = 'camera' | 'microphone';
export const TRACKS: readonly Track[] = ['camera', 'microphone'];

/** A picture as a source delivers it, in any size. One that is `held` stays with its source until it is encoded. */
export type Picture = { data: Uint8Array; capturedUs: number } & (
  { format: 'mjpeg' } | { format: 'held' } | ({ format: 'yuyv'; strideBytes: number } & Size)
);

/** Sound as a source delivers it. `capturedUs` is the source's reading for the first sample. */
export interface Sound {
  data: Uint8Array;
  capturedUs: number;
}

export type Codec = 'h264' | 'vp8' | 'opus';

/** How to read a frame's samples. `matrix` is a code of ITU-T H.273, which FFmpeg uses too. */
export interface Colour {
  matrix: number;
  fullRange: boolean;
}

/** How a packet is compressed. All of it is absent for a JPEG and for PCM. */
export interface Coding {
  codec?: Codec | undefined;
  /** The frame depends on no other. */
  key?: boolean | undefined;
  /** Counts compressed frames, so that a missing one is noticed. */
  number?: number | undefined;
  /** Set by the relay's own receivers, for a sender that states it beside the frame. It overrides the frame's own. */
  colour?: Colour | undefined;
}

/** One frame, or a run of sound, stamped on the client's capture clock. */
export interface Packet extends Coding {
  data: Uint8Array;
  capturedUs: number;
  /** When capture handed it on. Waiting in a queue never changes this. */
  enqueuedUs: number;
}

export const soundDurationUs = ({ codec, data }: Sound & Coding): number =>
  codec ? opusDurationUs(data) : pcmDurationUs(data);

export const audioEndUs = (packet: Sound & Coding): number => packet.capturedUs + soundDurationUs(packet);

/** At most one frame, and the sound captured beside it. */
export interface Media {
  video?: Packet | undefined;
  audio: Packet[];
}

export interface Bundle extends Media {
  /** From 1 on each stream. */
  seq: number;
  /** Rises when the client's clock jumps. Stamps of different epochs cannot be compared. */
  epoch: number;
  sentUs: number;
  /** No acknowledgement is wanted. A later one covers it. */
  quiet?: boolean | undefined;
  /** Padding that tests whether the link can carry more. */
  padding?: Uint8Array | undefined;
  /** Extra playout delay that the sender asks for, to cover the queues that its bandwidth probes cause. */
  headroomUs?: number | undefined;
  /** Set by the relay's own receivers: it came in datagrams, which have their own numbers, so `seq` means nothing. */
  overUdp?: boolean | undefined;
  /** It was held up by a lost packet, so its lateness says nothing about the link's usual delay. */
  repaired?: boolean | undefined;
}

export const mediaBytes = ({ video, audio, padding }: Media & Pick<Bundle, 'padding'>): number =>
  audio.reduce((sum, packet) => sum + packet.data.length, (video?.data.length ?? 0) + (padding?.length ?? 0));

/** A packet with its place in the playout. All three times are on the relay's clock. */
export interface Scheduled extends Coding {
  data: Uint8Array;
  capturedUs: number;
  dueUs: number;
  /** From here on it is stale, and must not be shown again. */
  expiresUs: number;
}

/** Something that a sink really gave to its output. */
export interface Handoff {
  data: Uint8Array;
  /** When it reached the eye or ear: the write, plus any delay that the device reports. */
  atUs: number;
  /** Absent for silence, slates and repeats. */
  live?: { capturedUs: number; dueUs: number } | undefined;
}

export type UplinkMode = 'bundled-webcam-media' | 'mic-only';

export type Health = 'starting' | 'flowing' | 'lagging' | 'dropping' | 'stale' | 'healing' | 'failed';
