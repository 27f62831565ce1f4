// Turns one track's packets into what a camera or microphone would deliver.
import { AV_CODEC_ID_MJPEG, AV_PKT_DATA_DISPLAYMATRIX } from 'node-av/constants';
import type { Frame, Stream } from 'node-av/lib';
import type { Clock } from '../../model/clock.js';
import { BYTES_PER_SAMPLE, pcmDurationUs, SAMPLE_RATE, samplesToUs, usToSamples } from '../../model/media.js';
import type { Picture, Sound, Track, VideoMode } from '../../model/media.js';
import { FrameRateLimiter } from '../frame-rate-limiter.js';
import { stampOf } from './av.js';
import { Decoder } from './decoder.js';
import type { Demuxer } from './demuxer.js';
import { FilterChain } from './filter-chain.js';
import { uprightFilters, type Geometry } from './fit.js';
import { JpegEncoder } from './jpeg-encoder.js';
import { SampleClock } from './sample-clock.js';
import { soundFrames } from './sound-frames.js';
import type { Timeline } from './timeline.js';

const PIECE_BYTES = usToSamples(10_000) * BYTES_PER_SAMPLE;
/** Media further behind than this is decoded only to catch up. */
const BEHIND_US = 300_000;
/** A frame this late is not worth its encoding, unless the picture would otherwise freeze. */
const LATE_US = 50_000;
const FREEZE_US = 200_000;
/** These carry no stamps, and FFmpeg would invent 25 frames a second. */
const UNSTAMPED_FORMATS = ['mpjpeg', 'mjpeg', 'jpeg_pipe'];

export interface Playing {
  clock: Clock;
  demuxer: Demuxer;
  timeline: Timeline;
  stream: Stream;
}

/** Each frame, with a stamp in microseconds even if its packet had none. */
async function* framesOf({ demuxer, stream }: Playing, track: Track): AsyncGenerator<Frame> {
  const decoder = new Decoder(stream.codecpar, demuxer.live || track === 'microphone' ? 1 : 0);
  const samples = new SampleClock();
  let nextUs = 0;
  try {
    for (let more = true; more;) {
      using packet = await demuxer.next(track);
      more = packet !== null;
      for await (const frame of decoder.decode(packet)) {
        const storedUs = stampOf(frame.bestEffortTimestamp);
        const stampUs =
          track === 'camera'
            ? (storedUs ?? nextUs)
            : samples.stamp(storedUs, (frame.nbSamples * 1e6) / frame.sampleRate);
        nextUs = stampUs + (Number(frame.duration) || 40_000);
        frame.pts = BigInt(Math.round(stampUs));
        yield frame;
      }
    }
  } finally {
    decoder.close();
  }
}

function geometryOf({ codecpar, sampleAspectRatio }: Stream): Geometry {
  const { num, den } = sampleAspectRatio.num > 0 ? sampleAspectRatio : codecpar.sampleAspectRatio;
  const upright = uprightFilters(codecpar.getCodedSideData(AV_PKT_DATA_DISPLAYMATRIX));
  return { upright, pixelAspect: num > 0 && den > 0 ? num / den : 1 };
}

export function picturesOf(playing: Playing, mode: VideoMode): AsyncGenerator<Picture> {
  const geometry = geometryOf(playing.stream);
  const asStored = geometry.upright.length === 0 && geometry.pixelAspect === 1;
  return asStored && playing.stream.codecpar.codecId === AV_CODEC_ID_MJPEG
    ? storedJpegs(playing)
    : encodedJpegs(playing, mode, geometry);
}

async function* storedJpegs({ clock, demuxer, timeline }: Playing): AsyncGenerator<Picture> {
  const unstamped = demuxer.live && UNSTAMPED_FORMATS.includes(demuxer.input.context.iformat?.name ?? '');
  for (;;) {
    using packet = await demuxer.next('camera');
    if (!packet) return;
    const stampUs = unstamped ? undefined : (stampOf(packet.pts) ?? stampOf(packet.dts));
    const capturedUs = stampUs === undefined ? clock.nowUs() : timeline.place(stampUs);
    const { data } = packet;
    // Until a read has had to wait, frames without stamps come from a backlog of unknown age.
    const fresh = unstamped ? demuxer.starved : clock.nowUs() - capturedUs < BEHIND_US;
    if (data && fresh) yield { format: 'mjpeg', data, capturedUs };
  }
}

async function* encodedJpegs(playing: Playing, mode: VideoMode, geometry: Geometry): AsyncGenerator<Picture> {
  const encoder = new JpegEncoder();
  const limiter = new FrameRateLimiter(mode.fps);
  let lastUs = -Infinity;
  try {
    for await (const frame of framesOf(playing, 'camera')) {
      const capturedUs = playing.timeline.place(Number(frame.pts));
      const lateUs = playing.clock.nowUs() - capturedUs;
      const hurried = !playing.demuxer.live && lateUs > LATE_US && capturedUs - lastUs < FREEZE_US;
      if (lateUs > BEHIND_US || hurried || !limiter.admits(capturedUs)) continue;
      lastUs = capturedUs;
      yield { format: 'mjpeg', data: await encoder.encode(frame, mode, geometry), capturedUs };
    }
  } finally {
    encoder.close();
  }
}

/** Filters that give 48 kHz stereo S16LE, whose sample count keeps to the stamps within 20 ms. */
function soundFilters(frame: Frame): string {
  // FFmpeg's own upmix would make mono 3 dB quieter.
  const upmix = frame.channels === 1 ? 'pan=stereo|c0=c0|c1=c0,' : '';
  return `${upmix}aresample=${SAMPLE_RATE}:async=1:min_hard_comp=0.02,aformat=s16:channel_layouts=stereo`;
}

export async function* soundOf(playing: Playing): AsyncGenerator<Sound> {
  const chain = new FilterChain();
  try {
    for await (const frame of soundFrames(playing.demuxer)) {
      for await (const converted of chain.run(frame, soundFilters(frame))) {
        const startUs = playing.timeline.place(samplesToUs(Number(converted.pts)));
        if (playing.clock.nowUs() - startUs > BEHIND_US) continue;
        const pcm = new Uint8Array(
          converted.data?.[0]?.subarray(0, converted.nbSamples * BYTES_PER_SAMPLE) ?? [],
        );
        for (let at = 0; at < pcm.length; at += PIECE_BYTES) {
          yield {
            data: pcm.subarray(at, at + PIECE_BYTES),
            capturedUs: startUs + pcmDurationUs(pcm.subarray(0, at)),
          };
        }
      }
    }
  } finally {
    chain.close();
  }
}
