import { statSync } from 'node:fs';
import {
  AV_CODEC_ID_MP3,
  AV_CODEC_ID_PCM_S16LE,
  AV_SAMPLE_FMT_FLTP,
  AV_SAMPLE_FMT_S16,
} from 'node-av/constants';
import { Codec, CodecContext, Dictionary, FormatContext, Rational, type Frame } from 'node-av/lib';
import { FarcamError } from '../../model/errors.js';
import { check, MICROSECONDS, newPacket, stampOf } from './av.js';
import { Decoder } from './decoder.js';
import { FilterChain } from './filter-chain.js';
import { openInput } from './input.js';
import { SampleClock } from './sample-clock.js';

const FORMATS = {
  mp3: {
    codec: AV_CODEC_ID_MP3,
    sampleFormat: AV_SAMPLE_FMT_FLTP,
    filter: 'fltp',
    block: ',asetnsamples=1152:p=0',
  },
  wav: { codec: AV_CODEC_ID_PCM_S16LE, sampleFormat: AV_SAMPLE_FMT_S16, filter: 's16', block: '' },
};
/** The rates at which MP3 has its whole range of bit rates. */
const MP3_RATES = [32_000, 44_100, 48_000];

export interface Extraction {
  format: keyof typeof FORMATS;
  kbps: number;
  progress(share: number): void;
  signal: AbortSignal;
}

/** Encodes frames into a file, which it opens at the first of them. */
class SoundFile {
  samples = 0;
  readonly encoder = new CodecContext();
  private readonly context = new FormatContext();
  private readonly packet = newPacket();

  constructor(
    private readonly path: string,
    private readonly extraction: Extraction,
  ) {}

  write(frame: Frame): void {
    if (this.samples === 0) this.open(frame);
    frame.pts = BigInt(this.samples);
    this.samples += frame.nbSamples;
    this.encode(frame);
  }

  finish(): void {
    this.encode(null);
    check(this.context.writeTrailerSync(), 'Cannot write the sound');
    this.context.closeOutputSync();
  }

  private open({ sampleRate, channelLayout }: Frame): void {
    const { context, encoder } = this;
    const { format, kbps } = this.extraction;
    const codec = Codec.findEncoder(FORMATS[format].codec);
    encoder.allocContext3(codec);
    const timeBase = new Rational(1, sampleRate);
    Object.assign(encoder, {
      sampleRate,
      channelLayout,
      timeBase,
      sampleFormat: FORMATS[format].sampleFormat,
      bitRate: BigInt(kbps * 1000),
    });
    check(encoder.open2Sync(codec), 'Cannot start the encoder');
    check(context.allocOutputContext2(null, format, `file:${this.path}`), 'Cannot write the sound');
    const stream = context.newStream();
    stream.codecpar.fromContext(encoder);
    stream.timeBase = timeBase;
    // A plain WAV ends at 4 GB, which is six hours.
    using options = Dictionary.fromObject(format === 'wav' ? { rf64: 'auto' } : {});
    check(context.openOutputSync(), 'Cannot write the sound');
    check(context.writeHeaderSync(options), 'Cannot write the sound');
  }

  private encode(frame: Frame | null): void {
    check(this.encoder.sendFrameSync(frame), 'Cannot encode the sound');
    while (this.encoder.receivePacketSync(this.packet) >= 0) {
      this.packet.streamIndex = 0;
      check(this.context.writeFrameSync(this.packet), 'Cannot write the sound');
    }
  }
}

/** Gaps become silence, so the sound keeps its place against the picture. Returns its length in seconds. */
export async function extractAudio(from: string, to: string, extraction: Extraction): Promise<number> {
  const { context, streams } = await openInput({ kind: 'file', location: from }, () => 0);
  const stream = streams.microphone;
  if (!stream) throw new FarcamError(`${from} has no audio track.`);
  const { sampleRate, channelLayout } = stream.codecpar;
  const { filter, block } = FORMATS[extraction.format];
  const mp3 = extraction.format === 'mp3';
  const rate = !sampleRate || (mp3 && !MP3_RATES.includes(sampleRate)) ? 48_000 : sampleRate;
  const layout = channelLayout.nbChannels === 1 ? 'mono' : 'stereo';
  const filters = `aresample=${rate}:async=1:min_hard_comp=0.02,aformat=${filter}:channel_layouts=${layout}${block}`;
  const [decoder, chain, clock, file] = [
    new Decoder(stream.codecpar),
    new FilterChain(),
    new SampleClock(),
    new SoundFile(to, extraction),
  ];
  const bytes = statSync(from).size;
  using packet = newPacket();
  for (let [more, count] = [true, 0]; more; packet.unref()) {
    // Now and then the read is awaited, so that progress shows and a signal is heard.
    more = (count++ % 64 ? context.readFrameSync(packet) : await context.readFrame(packet)) >= 0;
    extraction.signal.throwIfAborted();
    if (packet.pos > 0) extraction.progress(Number(packet.pos) / bytes);
    if (more && (packet.streamIndex !== stream.index || packet.size === 0)) continue;
    packet.rescaleTs(stream.timeBase, MICROSECONDS);
    for (const frame of decoder.decodeNow(more ? packet : null)) {
      frame.pts = BigInt(
        Math.round(
          clock.stamp(stampOf(frame.bestEffortTimestamp), (frame.nbSamples * 1e6) / frame.sampleRate),
        ),
      );
      for (const converted of chain.runNow(frame, filters)) file.write(converted);
    }
  }
  for (const converted of chain.drain()) file.write(converted);
  await context.closeInput();
  if (file.samples === 0)
    throw new FarcamError(`The audio track of ${from} holds no sound that can be decoded.`);
  file.finish();
  return file.samples / rate;
}
