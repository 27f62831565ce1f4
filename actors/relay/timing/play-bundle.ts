import type { Clock } from '../../../model/clock.js';
import { MAX_AGE_US } from '../../../model/limits.js';
import { audioEndUs, type Bundle, type Packet, type Scheduled } from '../../../model/media.js';
import type { Offsets } from '../../../model/offsets.js';
import type { RelayStreams } from '../relay-edges.js';

export interface Schedule {
  /** From the client's clock to the relay's. */
  offsetUs: number;
  delayUs: number;
  offsets: Offsets;
}

function scheduled(packet: Packet, { offsetUs, delayUs }: Schedule, calibrationUs: number): Scheduled {
  const { data, codec, key, number, colour } = packet;
  const capturedUs = packet.capturedUs + offsetUs;
  const baseUs = capturedUs + calibrationUs;
  return {
    data,
    codec,
    key,
    number,
    ...(colour && { colour }),
    capturedUs,
    dueUs: baseUs + delayUs,
    expiresUs: baseUs + MAX_AGE_US,
  };
}

/** Gives the sinks a bundle's media with its due times, and the healer its timing. */
export function playBundle(bundle: Bundle, schedule: Schedule, streams: RelayStreams, clock: Clock): void {
  const { video, audio, sentUs } = bundle;
  for (const packet of audio) streams.audio$.next(scheduled(packet, schedule, schedule.offsets.audioUs));
  if (video) streams.video$.next(scheduled(video, schedule, schedule.offsets.videoUs));
  streams.call$.next({
    type: 'bundle',
    video: video && { capturedUs: video.capturedUs, enqueuedUs: video.enqueuedUs },
    audio: audio.map((packet) => ({
      capturedUs: packet.capturedUs,
      enqueuedUs: packet.enqueuedUs,
      endUs: audioEndUs(packet),
    })),
    sentUs,
    receivedUs: clock.nowUs(),
  });
}
