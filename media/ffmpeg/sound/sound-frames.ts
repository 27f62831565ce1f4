import type { Frame } from 'node-av/lib';
import { stampOf } from '../av.js';
import { Decoder } from '../decoder.js';
import type { Demuxer } from '../input/demuxer.js';
import { Downmix } from './downmix.js';
import { SampleClock } from './sample-clock.js';

/** Mono or stereo, stamped in microseconds, from whichever sound track the demuxer follows. */
export async function* soundFrames(demuxer: Demuxer): AsyncGenerator<Frame> {
  const clock = new SampleClock();
  const downmix = new Downmix();
  let decoder: Decoder | undefined;
  let streamIndex: number | undefined;
  try {
    for (let more = true; more;) {
      using packet = await demuxer.next('microphone');
      more = packet !== null;
      if (packet && packet.streamIndex !== streamIndex) {
        streamIndex = packet.streamIndex;
        const next = new Decoder(demuxer.input.context.streams[streamIndex]!.codecpar);
        decoder?.close();
        decoder = next;
      }
      for await (const frame of decoder?.decode(packet) ?? []) {
        const durationUs = (frame.nbSamples * 1e6) / frame.sampleRate;
        frame.pts = BigInt(Math.round(clock.stamp(stampOf(frame.bestEffortTimestamp), durationUs)));
        yield downmix.apply(frame);
      }
    }
  } finally {
    decoder?.close();
    downmix.close();
  }
}
