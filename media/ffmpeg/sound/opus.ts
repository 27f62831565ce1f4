// Opus works on this thread: a packet takes less time than handing it to another would.
import {
  AV_CHANNEL_LAYOUT_STEREO,
  AV_SAMPLE_FMT_S16,
  FF_DECODER_LIBOPUS,
  FF_ENCODER_LIBOPUS,
} from 'node-av/constants';
import { Codec, CodecContext, Rational, type Frame } from 'node-av/lib';
import {
  HOST_PACKET_US,
  OPUS_BITS_PER_SECOND,
  OPUS_FRAME_US,
  type SoundDecoder,
  type SoundEncoder,
  type SoundPackets,
} from '../../../model/codecs.js';
import { BYTES_PER_SAMPLE, SAMPLE_RATE, samplesToUs, usToSamples } from '../../../model/media.js';
import { asBuffer } from '../../bytes.js';
import { check, newFrame, newPacket } from '../av.js';

const FORMAT = { sampleRate: SAMPLE_RATE, channelLayout: AV_CHANNEL_LAYOUT_STEREO };

function open(codec: Codec | null, options: Record<string, string>): CodecContext {
  const context = new CodecContext();
  context.allocContext3(codec);
  Object.assign(context, FORMAT, { sampleFormat: AV_SAMPLE_FMT_S16, timeBase: new Rational(1, SAMPLE_RATE) });
  for (const [name, value] of Object.entries(options)) context.setOption(name, value);
  check(context.open2Sync(codec), 'Cannot start Opus');
  return context;
}

export interface OpusTuning {
  frameUs: number;
  /** libopus's own scale of effort, from 0 to 10. */
  complexity: number;
}

const SPEECH_TUNING: OpusTuning = { frameUs: OPUS_FRAME_US, complexity: 10 };
/** For a relay, which has little time. It takes about half of that of a caller's speech. */
export const HOST_TUNING: OpusTuning = { frameUs: HOST_PACKET_US, complexity: 5 };

export class OpusEncoder implements SoundEncoder {
  readonly frameUs: number;
  private readonly context: CodecContext;
  /** Making a frame costs half as much as encoding it, so one serves for all. */
  private readonly frame: Frame;
  private readonly packet = newPacket();
  private samples = 0;

  constructor(
    private readonly deliver: SoundPackets,
    { frameUs, complexity } = SPEECH_TUNING,
  ) {
    const nbSamples = usToSamples(frameUs);
    this.frameUs = frameUs;
    this.context = open(Codec.findEncoderByName(FF_ENCODER_LIBOPUS), {
      b: String(OPUS_BITS_PER_SECOND),
      application: 'lowdelay',
      vbr: 'constrained',
      frame_duration: String(frameUs / 1000),
      compression_level: String(complexity),
    });
    this.frame = Object.assign(newFrame(), FORMAT, { nbSamples, format: AV_SAMPLE_FMT_S16 });
    check(this.frame.getBuffer(), 'Cannot start Opus');
  }

  write(pcm: Uint8Array): void {
    const { context, frame, packet, samples } = this;
    check(frame.fromBuffer(asBuffer(pcm)), 'Cannot encode Opus');
    frame.pts = BigInt(samples);
    this.samples += pcm.length / BYTES_PER_SAMPLE;
    check(context.sendFrameSync(frame), 'Cannot encode Opus');
    check(context.receivePacketSync(packet), 'Cannot encode Opus');
    // FFmpeg moves each packet's stamp back by the encoder's look-ahead.
    this.deliver(packet.data!, samplesToUs(samples - Number(packet.pts)));
  }

  close(): void {
    this.frame.free();
    this.packet.free();
    this.context.freeContext();
  }
}

export class OpusDecoder implements SoundDecoder {
  private readonly context = open(Codec.findDecoderByName(FF_DECODER_LIBOPUS), {});
  private readonly frame = newFrame();
  private readonly packet = newPacket();

  decode(data: Uint8Array): Uint8Array | undefined {
    const { context, frame, packet } = this;
    packet.data = asBuffer(data);
    if (context.sendPacketSync(packet) < 0 || context.receiveFrameSync(frame) < 0) return undefined;
    return frame.toBuffer().subarray(0, frame.nbSamples * BYTES_PER_SAMPLE);
  }

  close(): void {
    this.frame.free();
    this.packet.free();
    this.context.freeContext();
  }
}
