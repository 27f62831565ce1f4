import {
  AV_CODEC_ID_MP3,
  AV_CODEC_ID_PCM_S16LE,
  AV_SAMPLE_FMT_FLTP,
  AV_SAMPLE_FMT_S16,
} from 'node-av/constants';
import { Codec, CodecContext, Dictionary, FormatContext, Rational } from 'node-av/lib';
import type { CodecParameters, Frame, Packet } from 'node-av/lib';
import { DiskAllowance } from '../../../config/disk-reserve.js';
import { FarcamError } from '../../../model/errors.js';
import { SoundMeter } from '../../sound/sound-meter.js';
import { check, MICROSECONDS, newPacket, stampOf } from '../av.js';
import { Decoder } from '../decoder.js';
import { Downmix } from '../sound/downmix.js';
import { FilterChain } from '../filter-chain.js';
import { openInput, readPackets } from '../input/input.js';
import { planesOf } from '../sound/planes.js';
import { SampleClock } from '../sound/sample-clock.js';
import { candidatesOf, soundStreams, type TrackFacts } from '../input/sound-tracks.js';
import { TrackChooser } from '../input/track-chooser.js';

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
  /** The sound track's number, from 1. Without it, the one that has the sound is found. */
  track?: number | undefined;
  progress(share: number): void;
  signal: AbortSignal;
}

export interface Extracted {
  seconds: number;
  /** The number of the track that was used, and all that there are. */
  track: number;
  tracks: TrackFacts[];
  silent: boolean;
}

/** Encodes frames into a file, which it opens at the first of them. */
class SoundFile {
  samples = 0;
  readonly encoder = new CodecContext();
  private readonly context = new FormatContext();
  private readonly packet = newPacket();
  private readonly allowance: DiskAllowance;

  constructor(
    private readonly path: string,
    private readonly extraction: Extraction,
  ) {
    this.allowance = new DiskAllowance(path);
  }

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
      this.allowance.takeSync(this.packet.size);
      check(this.context.writeFrameSync(this.packet), 'Cannot write the sound');
    }
  }
}

/** Reads as much of the file as it takes to know which track has the sound. */
async function chooseTrack(from: string, extraction: Extraction): Promise<number> {
  const { context } = await openInput({ kind: 'file', location: from }, () => 0);
  try {
    using chooser = new TrackChooser(candidatesOf(soundStreams(context), extraction.track));
    if (!chooser.chosen) throw new FarcamError(`${from} has no audio track.`);
    if (!chooser.settled) {
      await readPackets(context, from, extraction, (packet) => {
        chooser.hear(packet);
        return !chooser.settled;
      });
    }
    return chooser.chosen.stream.index;
  } finally {
    await context.closeInput();
  }
}

function filtersFor({ sampleRate, channels }: CodecParameters, format: Extraction['format']): string {
  const { filter, block } = FORMATS[format];
  const rate = !sampleRate || (format === 'mp3' && !MP3_RATES.includes(sampleRate)) ? 48_000 : sampleRate;
  const layout = channels === 1 ? 'mono' : 'stereo';
  return `aresample=${rate}:async=1:min_hard_comp=0.02,aformat=${filter}:channel_layouts=${layout}${block}`;
}

/** Gaps become silence, so the sound keeps its place against the picture. */
export async function extractAudio(from: string, to: string, extraction: Extraction): Promise<Extracted> {
  const index = await chooseTrack(from, extraction);
  const { context } = await openInput({ kind: 'file', location: from }, () => 0);
  const downmix = new Downmix();
  const chain = new FilterChain();
  const clock = new SampleClock();
  const meter = new SoundMeter();
  const file = new SoundFile(to, extraction);
  let decoder: Decoder | undefined;
  try {
    const tracks = soundStreams(context);
    const { stream, facts } = tracks.find((track) => track.stream.index === index)!;
    const filters = filtersFor(stream.codecpar, extraction.format);
    decoder = new Decoder(stream.codecpar);
    const convert = (packet: Packet | null): void => {
      packet?.rescaleTs(stream.timeBase, MICROSECONDS);
      for (const frame of decoder!.decodeNow(packet)) {
        const durationUs = (frame.nbSamples * 1e6) / frame.sampleRate;
        frame.pts = BigInt(Math.round(clock.stamp(stampOf(frame.bestEffortTimestamp), durationUs)));
        if (meter.silent) meter.add(planesOf(frame), frame.sampleRate);
        for (const converted of chain.runNow(downmix.apply(frame), filters)) file.write(converted);
      }
    };
    await readPackets(context, from, extraction, (packet) => {
      if (packet.streamIndex === index) convert(packet);
      return true;
    });
    convert(null);
    for (const converted of chain.drain()) file.write(converted);
    if (file.samples === 0)
      throw new FarcamError(`Audio track ${facts.number} of ${from} holds no sound that can be decoded.`);
    file.finish();
    return {
      seconds: file.samples / file.encoder.sampleRate,
      track: facts.number,
      tracks: tracks.map((track) => track.facts),
      silent: meter.silent,
    };
  } finally {
    decoder?.close();
    downmix.close();
    chain.close();
    await context.closeInput();
  }
}
