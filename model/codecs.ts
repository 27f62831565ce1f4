// The interfaces of encoders and decoders. Whoever makes a codec closes it.
import type { Codec, Colour, Packet, Size, VideoMode } from './media.js';

export type VideoCodec = 'h264' | 'vp8' | 'mjpeg';

export interface VideoTarget extends VideoMode {
  codec: VideoCodec;
  bitsPerSecond: number;
}

/** Opus's bit rate. It is plenty for speech, and leaves half of a 300 kbit/s link to the picture. */
export const OPUS_BITS_PER_SECOND = 48_000;
export const OPUS_FRAME_US = 10_000;
/** The host's sound in one message. With 10 ms, headers would cost three times as much as the sound. */
export const HOST_PACKET_US = 20_000;

export interface PictureEncoder {
  /** Whether `encode` waits for a device, and so takes little processor time. */
  readonly inHardware?: boolean;
  /** Whether two cores are to share each frame by slices. Unless it is set, the size decides. A change costs a key frame. */
  sliced?: boolean;
  /** Does the part of `encode` that needs no earlier frame. It may run while the frame before is being encoded. */
  prepare?(frame: Packet, size: Size): Promise<void>;
  /** One frame in, the same frame out. Calls must not overlap. */
  encode(frame: Packet, target: VideoTarget, key: boolean): Promise<{ data: Uint8Array; key: boolean }>;
  close(): void;
}

export interface SoundEncoder {
  /** The length of its Opus frames, unless that is `OPUS_FRAME_US`. */
  readonly frameUs?: number;
  /** Takes exactly one Opus frame of PCM. */
  write(pcm: Uint8Array): void;
  close(): void;
}

/** `delayUs` is how far the sound in a packet lies behind the sound that was written for it. */
export type SoundPackets = (data: Uint8Array, delayUs: number) => void;

export interface Encoders {
  picture(): PictureEncoder;
  sound(deliver: SoundPackets): SoundEncoder;
}

/** The relay's, for the downlink. */
export interface HostEncoders extends Pick<Encoders, 'sound'> {
  /** Given the same frame again, it makes the picture sharper. */
  screen(): PictureEncoder;
}

export interface Compression {
  /** The codecs that can be encoded here, the best first. */
  offered: readonly (VideoCodec | Codec)[];
  /** Whether frames may go as they were captured, while the link carries that. */
  passes: boolean;
  load(): Promise<Encoders>;
}

export interface PictureDecoder {
  /** Rejects if the frame is damaged. Calls must not overlap. */
  decode(codec: Codec, data: Uint8Array, key: boolean, colour?: Colour): Promise<void>;
  /** The frame that was decoded last. The next may be decoded meanwhile. Calls must not overlap. */
  toJpeg(size: Size, maxBytes: number): Promise<Uint8Array>;
  /** Whether several cores are to share each frame by slices. Decoding follows at the next key frame. */
  sliced?: boolean;
  close(): void;
}

export interface SoundDecoder {
  /** Undefined for a damaged packet. A browser's answers later, in order. */
  decode(data: Uint8Array): Uint8Array | undefined | Promise<Uint8Array | undefined>;
  close(): void;
}

export type SoundDecoders = Pick<Decoders, 'sound'>;

export interface Decoders {
  picture(): PictureDecoder;
  sound(): SoundDecoder;
  /** The time that the slowest step takes over one frame of this mode, if this computer's speed is known. */
  expectedCostUs?(mode: VideoMode): number | undefined;
}
