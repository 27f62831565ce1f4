import {
  AV_CHANNEL_LAYOUT_STEREO,
  AV_CODEC_ID_MJPEG,
  AV_CODEC_ID_PCM_S16LE,
  AV_DISPOSITION_DEFAULT,
  AV_SAMPLE_FMT_S16,
  AVMEDIA_TYPE_AUDIO,
  AVMEDIA_TYPE_VIDEO,
} from 'node-av/constants';
import { Dictionary, FormatContext, Rational } from 'node-av/lib';
import { SAMPLE_RATE, type VideoMode } from '../../../model/media.js';
import { asBuffer } from '../../bytes.js';
import { check, newPacket } from '../av.js';

const RECORDING_VERSION = 1;
const STREAMS = { video: 0, audio: 1, feed: 2 };

export type Kind = keyof typeof STREAMS;

/** A Matroska file of MJPEG and PCM, neither re-encoded. Calls must not overlap. */
export class MatroskaWriter {
  private readonly context = new FormatContext();

  private constructor(private readonly path: string) {}

  static async create(path: string, mode: VideoMode, feed?: VideoMode): Promise<MatroskaWriter> {
    const writer = new MatroskaWriter(path);
    const { context } = writer;
    writer.check(context.allocOutputContext2(null, 'matroska', `file:${path}`));
    writer.addVideo(mode).disposition = AV_DISPOSITION_DEFAULT;
    Object.assign(context.newStream().codecpar, {
      codecType: AVMEDIA_TYPE_AUDIO,
      codecId: AV_CODEC_ID_PCM_S16LE,
      format: AV_SAMPLE_FMT_S16,
      sampleRate: SAMPLE_RATE,
      channelLayout: AV_CHANNEL_LAYOUT_STEREO,
    });
    if (feed) writer.addVideo(feed);
    context.metadata = Dictionary.fromObject({ FARCAM_RECORDING_VERSION: RECORDING_VERSION });
    // Little is held back, so that a file whose writer was killed lacks only its last second.
    context.maxInterleaveDelta = 400_000n;
    using options = Dictionary.fromObject({ cluster_time_limit: 400, flush_packets: 1 });
    writer.check(await context.openOutput());
    writer.check(await context.writeHeader(options));
    return writer;
  }

  /** Matroska counts whole milliseconds, which must rise within each kind. */
  async write(kind: Kind, data: Uint8Array, atMs: number): Promise<void> {
    using packet = newPacket(asBuffer(data));
    Object.assign(packet, {
      streamIndex: STREAMS[kind],
      pts: BigInt(atMs),
      dts: BigInt(atMs),
      isKeyframe: true,
    });
    this.check(await this.context.interleavedWriteFrame(packet));
  }

  async finish(): Promise<void> {
    const code = await this.context.writeTrailer();
    await this.context.closeOutput();
    this.context.freeContext();
    this.check(code);
  }

  private addVideo({ width, height, fps }: VideoMode) {
    const stream = this.context.newStream();
    Object.assign(stream.codecpar, {
      codecType: AVMEDIA_TYPE_VIDEO,
      codecId: AV_CODEC_ID_MJPEG,
      width,
      height,
    });
    stream.avgFrameRate = new Rational(fps, 1);
    return stream;
  }

  private check(code: number): void {
    check(code, `Cannot write ${this.path}`);
  }
}
