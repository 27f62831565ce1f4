import { setTimeout as sleep } from 'node:timers/promises';
import { AVERROR_EAGAIN, AVERROR_EOF, type AVCodecID, type FFDecoderCodec } from 'node-av/constants';
import {
  avGetCodecName,
  Codec,
  CodecContext,
  type CodecParameters,
  type Frame,
  type Packet,
} from 'node-av/lib';
import { FarcamError } from '../../model/errors.js';
import { MAX_PICTURE_SIDE } from '../../model/limits.js';
import { check, HARDWARE_WAIT_MS, MICROSECONDS, newFrame } from './av.js';

/** Decodes packets that are stamped in microseconds. Calls must not overlap. */
export class Decoder {
  /** FFmpeg's code for the last packet that was refused, or 0. */
  lastError = 0;
  private readonly context = new CodecContext();
  private readonly frame = newFrame();

  /** Each thread beyond the first delays the picture by a frame. 0 means one for each core. */
  constructor(
    source: CodecParameters | AVCodecID | string,
    threads = 1,
    options: Record<string, string> = {},
  ) {
    const id = typeof source === 'object' ? source.codecId : source;
    const named = typeof id === 'string';
    const codec = named ? Codec.findDecoderByName(id as FFDecoderCodec) : Codec.findDecoder(id);
    if (!codec) throw new FarcamError(`FFmpeg has no decoder for ${named ? id : avGetCodecName(id)}.`);
    const { context } = this;
    context.allocContext3(codec);
    if (typeof source === 'object') check(context.parametersToContext(source), 'Cannot set up the decoder');
    context.pktTimebase = MICROSECONDS;
    context.threadCount = threads;
    context.setOption('max_pixels', MAX_PICTURE_SIDE ** 2);
    for (const [name, value] of Object.entries(options)) context.setOption(name, value);
    check(context.open2Sync(codec), `Cannot decode ${codec.name}`);
  }

  /** A damaged packet yields nothing, and `null` yields what was held back. Each frame lasts until the next. */
  async *decode(packet: Packet | null): AsyncGenerator<Frame> {
    if ((await this.context.sendPacket(packet)) < 0) return;
    while ((await this.context.receiveFrame(this.frame)) >= 0) yield this.frame;
  }

  /** For a stream in which each packet is one whole frame. That frame lasts until the next. */
  async decodeOne(packet: Packet, hardware: boolean): Promise<Frame> {
    check(await this.context.sendPacket(packet), 'It is damaged');
    let code = this.context.receiveFrameSync(this.frame);
    for (let waitedMs = 0; hardware && code === AVERROR_EAGAIN && waitedMs < HARDWARE_WAIT_MS; waitedMs++) {
      await sleep(1);
      code = await this.context.receiveFrame(this.frame);
    }
    check(code, 'It held no picture');
    return this.frame;
  }

  /** Like `decode`, on this thread, for a process that has nothing else to do meanwhile. */
  *decodeNow(packet: Packet | null): Generator<Frame> {
    let code = this.context.sendPacketSync(packet);
    if (code < 0) this.lastError = code;
    // With several threads, a damaged packet is reported here, ahead of good frames.
    for (let errors = 0; errors < 64;) {
      code = this.context.receiveFrameSync(this.frame);
      if (code === AVERROR_EAGAIN || code === AVERROR_EOF) return;
      if (code >= 0) yield this.frame;
      else {
        this.lastError = code;
        errors = errors + 1;
      }
    }
  }

  close(): void {
    this.frame.free();
    this.context.freeContext();
  }
}
