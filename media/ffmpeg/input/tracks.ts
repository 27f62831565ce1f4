// Decodes one track's packets, and turns sound into what a microphone would deliver.
import type { Frame, Stream } from 'node-av/lib';
import type { Clock } from '../../../model/clock.js';
import {
  BYTES_PER_SAMPLE,
  pcmDurationUs,
  SAMPLE_RATE,
  samplesToUs,
  usToSamples,
} from '../../../model/media.js';
import type { Sound } from '../../../model/media.js';
import { closing, stampOf } from '../av.js';
import { Decoder } from '../decoder.js';
import type { Demuxer } from './demuxer.js';
import { FilterChain } from '../filter-chain.js';
import { soundFrames } from '../sound/sound-frames.js';
import type { Timeline } from './timeline.js';

const PIECE_BYTES = usToSamples(10_000) * BYTES_PER_SAMPLE;
/** Media further behind than this is decoded only to catch up. */
export const BEHIND_US = 300_000;

export interface Playing {
  clock: Clock;
  demuxer: Demuxer;
  timeline: Timeline;
  stream: Stream;
}

/** Each picture, with a stamp in microseconds even if its packet had none. */
export async function* framesOf({ demuxer, stream }: Playing): AsyncGenerator<Frame> {
  using decoder = closing(new Decoder(stream.codecpar, demuxer.live ? 1 : 0));
  let nextUs = 0;
  for (let more = true; more;) {
    using packet = await demuxer.next('camera');
    more = packet !== null;
    for await (const frame of decoder.decode(packet)) {
      const stampUs = stampOf(frame.bestEffortTimestamp) ?? nextUs;
      nextUs = stampUs + (Number(frame.duration) || 40_000);
      frame.pts = BigInt(Math.round(stampUs));
      yield frame;
    }
  }
}

/** Filters that give 48 kHz stereo S16LE, whose sample count keeps to the stamps within 20 ms. */
function soundFilters(frame: Frame): string {
  // FFmpeg's own upmix would make mono 3 dB quieter.
  const upmix = frame.channels === 1 ? 'pan=stereo|c0=c0|c1=c0,' : '';
  return `${upmix}aresample=${SAMPLE_RATE}:async=1:min_hard_comp=0.02,aformat=s16:channel_layouts=stereo`;
}

export async function* soundOf(playing: Playing): AsyncGenerator<Sound> {
  using chain = closing(new FilterChain());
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
}
