// Opus works on this thread: a packet takes less time than handing it to another would.
import {
  AV_CHANNEL_LAYOUT_STEREO,
  AV_SAMPLE_FMT_S16,
  FF_DECODER_LIBOPUS,
  FF_ENCODER_LIBOPUS,
} from 'node-av/constants';
import { Codec, CodecContext, Frame, Rational } from 'node-av/lib';
import {
  OPUS_BITS_PER_SECOND,
  OPUS_FRAME_US,
  type SoundDecoder,
  type SoundEncoder,
  type SoundPackets,
} from '../../model/codecs.js';
import { BYTES_PER_SAMPLE, SAMPLE_RATE, samplesToUs } from '../../model/media.js';
import { asBuffer } from '../bytes.js';
import { check, newFrame, newPacket } from './av.js';

const FORMAT = { sampleRate: SAMPLE_RATE, channelLayout: AV_CHANNEL_LAYOUT_STEREO };

function open(codec: Codec | null, options: Record<string, string>): CodecContext {
  const context = new CodecContext();
  context.allocContext3(codec);
  Object.assign(context, FORMAT, { sampleFormat: AV_SAMPLE_FMT_S16, timeBase: new Rational(1, SAMPLE_RATE) });
  for (const [name, value] of Object.entries(options)) context.setOption(name, value);
  check(context.open2Sync(codec), 'Cannot start Opus');
  return context;
}

export class OpusEncoder implements SoundEncoder {
  private readonly context = open(Codec.findEncoderByName(FF_ENCODER_LIBOPUS), {
    b: String(OPUS_BITS_PER_SECOND),
    application: 'lowdelay',
    vbr: 'constrained',
    frame_duration: String(OPUS_FRAME_US / 1000),
  });
  private readonly packet = newPacket();
  private samples = 0;

  constructor(private readonly deliver: SoundPackets) {}

  write(pcm: Uint8Array): void {
    const { context, packet, samples } = this;
    const nbSamples = pcm.length / BYTES_PER_SAMPLE;
    using frame = Frame.fromAudioBuffer(asBuffer(pcm), { ...FORMAT, nbSamples, format: AV_SAMPLE_FMT_S16 });
    frame.pts = BigInt(samples);
    this.samples += nbSamples;
    check(context.sendFrameSync(frame), 'Cannot encode Opus');
    check(context.receivePacketSync(packet), 'Cannot encode Opus');
    // FFmpeg moves each packet's stamp back by the encoder's look-ahead.
    this.deliver(packet.data!, samplesToUs(samples - Number(packet.pts)));
  }

  close(): void {
    this.packet.free();
    this.context.freeContext();
  }
}

export class OpusDecoder implements SoundDecoder {
  private readonly context = open(Codec.findDecoderByName(FF_DECODER_LIBOPUS), {});
  private readonly frame = newFrame();

  decode(data: Uint8Array): Uint8Array | undefined {
    const { context, frame } = this;
    using packet = newPacket(asBuffer(data));
    if (context.sendPacketSync(packet) < 0 || context.receiveFrameSync(frame) < 0) return undefined;
    return frame.toBuffer().subarray(0, frame.nbSamples * BYTES_PER_SAMPLE);
  }

  close(): void {
    this.frame.free();
    this.context.freeContext();
  }
}
