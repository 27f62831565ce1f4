// What every user of FFmpeg needs. Importing anything in this folder adds about 40 MB, so do it on demand.
import { AV_LOG_QUIET, AV_NOPTS_VALUE } from 'node-av/constants';
import { FFmpegError, Frame, Log, Packet, Rational } from 'node-av/lib';
import { FarcamError } from '../../model/errors.js';

// Failures are reported from return codes, in our own words.
Log.setLevel(AV_LOG_QUIET);

export const MICROSECONDS = new Rational(1, 1_000_000);

/** How long hardware may take over one frame, after it has accepted it. */
export const HARDWARE_WAIT_MS = 100;

/** Passes on a return code, or throws `what` with FFmpeg's reason. */
export function check(code: number, what: string): number {
  if (code < 0) throw new FarcamError(`${what}: ${FFmpegError.strerror(code)}.`);
  return code;
}

/** Undefined for a missing stamp. */
export const stampOf = (stamp: bigint): number | undefined =>
  stamp === AV_NOPTS_VALUE ? undefined : Number(stamp);

export function newFrame(): Frame {
  const frame = new Frame();
  frame.alloc();
  return frame;
}

/** The memory under each frame of `videoFrameOver`. */
const borrowed = new WeakMap<Frame, Buffer>();

/**
 * A frame whose pixels are `data`. node-av points the frame at that memory without copying or holding it,
 * so this keeps it from the garbage collector for as long as the frame lives.
 */
export function videoFrameOver(data: Buffer, properties: Parameters<typeof Frame.fromVideoBuffer>[1]): Frame {
  const frame = Frame.fromVideoBuffer(data, properties);
  borrowed.set(frame, data);
  return frame;
}

export function newPacket(data?: Buffer): Packet {
  const packet = new Packet();
  packet.alloc();
  if (data) packet.data = data;
  return packet;
}

/** For `using`, which then closes it. */
export const closing = <T extends { close(): void }>(resource: T): T & Disposable =>
  Object.assign(resource, { [Symbol.dispose]: () => resource.close() });
