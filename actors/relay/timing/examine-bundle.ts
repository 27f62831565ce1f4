import type { BundleFacts } from '../../../machines/relay/epoch-clock-types.js';
import { inspectJpeg } from '../../../media/jpeg/jpeg.js';
import { MAX_AUDIO_PACKETS, MAX_FRAME_BYTES, MAX_PICTURE_SIDE, MAX_SPAN_US } from '../../../model/limits.js';
import { audioEndUs, BYTES_PER_SAMPLE, soundDurationUs, type Bundle } from '../../../model/media.js';

export interface Defect {
  reason: 'malformed' | 'oversized';
  detail: string;
}

const malformed = (detail: string): Defect => ({ reason: 'malformed', detail });
const oversized = (detail: string): Defect => ({ reason: 'oversized', detail });

/** What is wrong with a bundle's content, whatever its timing. */
export function findDefect({ seq, overUdp, video, audio }: Bundle): Defect | undefined {
  if (!overUdp && (!Number.isSafeInteger(seq) || seq < 1)) return malformed('it has no sequence number');
  if (!video && audio.length === 0) return malformed('it is empty');
  if (video && video.data.length > MAX_FRAME_BYTES)
    return oversized(`its frame is over ${MAX_FRAME_BYTES >> 20} MB`);
  if (video?.codec) {
    if (!['h264', 'vp8'].includes(video.codec)) return malformed('its frame has an unknown codec');
  } else if (video) {
    const jpeg = inspectJpeg(video.data);
    if (!jpeg) return malformed('its frame is not a whole JPEG');
    if (Math.max(jpeg.width, jpeg.height) > MAX_PICTURE_SIDE) {
      return oversized(`its frame is over ${MAX_PICTURE_SIDE} pixels a side`);
    }
  }
  const soundUs = audio.reduce((sum, packet) => sum + soundDurationUs(packet), 0);
  if (audio.length > MAX_AUDIO_PACKETS || soundUs > MAX_SPAN_US) return oversized('it holds too much sound');
  let previousUs = -Infinity;
  for (const packet of audio) {
    const { codec, data, capturedUs } = packet;
    if (codec && codec !== 'opus') return malformed('its sound has an unknown codec');
    if (soundDurationUs(packet) === 0 || (!codec && data.length % BYTES_PER_SAMPLE))
      return malformed('its sound is not whole samples');
    if (capturedUs <= previousUs) return malformed('its sound is out of order');
    previousUs = capturedUs;
  }
  return undefined;
}

/** The span comes from the packets themselves, so that a client cannot misstate it. */
export function factsOf(bundle: Bundle, nowUs: number): BundleFacts {
  const { seq, epoch, video, audio, overUdp = false } = bundle;
  const videoUs = video?.capturedUs;
  const audioUs = audio[0]?.capturedUs;
  const firstUs = Math.min(videoUs ?? Infinity, audioUs ?? Infinity);
  const lastUs = audio.reduce((last, packet) => Math.max(last, audioEndUs(packet)), videoUs ?? -Infinity);
  return { nowUs, seq, epoch, videoUs, audioUs, firstUs, lastUs, overUdp };
}
