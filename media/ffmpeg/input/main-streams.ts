import { AV_DISPOSITION_ATTACHED_PIC, AVMEDIA_TYPE_VIDEO } from 'node-av/constants';
import type { FormatContext, Stream } from 'node-av/lib';
import type { Track } from '../../../model/media.js';
import { candidatesOf, soundStreams } from './sound-tracks.js';

/** A video track no longer than this, beside a longer one, is a cover that was stored as a track. */
const COVER_S = 0.1;

function isCover({ nbFrames, metadata }: Stream): boolean {
  // Matroska counts no frames, but its muxers tag each track with a length such as 00:00:00.040.
  const lengthS = Number(/^0+:0+:([\d.]+)$/.exec(metadata?.get('DURATION') ?? '')?.[1]);
  return nbFrames === 1n || lengthS <= COVER_S;
}

function footageOf(context: FormatContext): Stream | undefined {
  // FFmpeg's rendering of a text file is not footage, nor is attached art.
  if (context.iformat?.name === 'tty') return undefined;
  const videos = context.streams.filter(
    ({ codecpar, disposition }) =>
      codecpar.codecType === AVMEDIA_TYPE_VIDEO && !(disposition & AV_DISPOSITION_ATTACHED_PIC),
  );
  const moving = videos.filter((stream) => !isCover(stream));
  const choices = moving.length > 0 ? moving : videos;
  const best = context.findBestStream(AVMEDIA_TYPE_VIDEO);
  return choices.find(({ index }) => index === best) ?? choices[0];
}

/** The picture, and the sound track to begin with. `TrackChooser` may find that another has the sound. */
export const mainStreams = (context: FormatContext): Partial<Record<Track, Stream>> => ({
  camera: footageOf(context),
  microphone: candidatesOf(soundStreams(context))[0]?.stream,
});
