// A file's sound tracks, as users see and name them.
import { AV_DISPOSITION_DEFAULT, AVMEDIA_TYPE_AUDIO } from 'node-av/constants';
import { avGetCodecName, Codec, type FormatContext, type Stream } from 'node-av/lib';
import { UsageError } from '../../../model/errors.js';

const TITLE_LENGTH = 60;
/** What muxers write into an MP4 track that was given no name. */
const STOCK_HANDLER = /handler|core media|iso media/i;

/** The field names are those of report.json. */
export interface TrackFacts {
  /** From 1, counting only sound tracks. */
  number: number;
  /** Whatever the file's author wrote. */
  title: string | null;
  codec: string;
  channels: number;
  default: boolean;
  decodable: boolean;
}

export interface SoundStream {
  stream: Stream;
  facts: TrackFacts;
}

function titleOf({ metadata }: Stream): string | null {
  const handler = metadata?.get('handler_name') ?? '';
  const title = metadata?.get('title') ?? metadata?.get('name');
  return title || (STOCK_HANDLER.test(handler) ? '' : handler) || null;
}

/** In the file's order. */
export function soundStreams({ streams }: FormatContext): SoundStream[] {
  return streams
    .filter(({ codecpar }) => codecpar.codecType === AVMEDIA_TYPE_AUDIO)
    .map((stream, index) => ({
      stream,
      facts: {
        number: index + 1,
        title: titleOf(stream),
        codec: avGetCodecName(stream.codecpar.codecId) ?? 'unknown',
        channels: stream.codecpar.channels,
        default: (stream.disposition & AV_DISPOSITION_DEFAULT) !== 0,
        decodable: Codec.findDecoder(stream.codecpar.codecId) !== null,
      },
    }));
}

/**
 * The tracks to choose from, with the file's default first, or only the one whose number is `wanted`.
 * Where none can be decoded, one is still returned, so that its decoder can say why.
 */
export function candidatesOf(tracks: SoundStream[], wanted?: number): SoundStream[] {
  if (wanted === undefined) {
    const decodable = tracks.filter(({ facts }) => facts.decodable);
    decodable.sort((a, b) => Number(b.facts.default) - Number(a.facts.default));
    return decodable.length > 0 ? decodable : tracks.slice(0, 1);
  }
  const track = tracks[wanted - 1];
  if (track?.facts.decodable) return [track];
  const fault = track ? `Sound track ${wanted} cannot be decoded.` : `There is no sound track ${wanted}.`;
  const list = tracks.map(({ facts }) => `\n  ${describeTrack(facts)}`).join('');
  throw new UsageError(`${fault} The recording has${list ? `:${list}` : ' none.'}`);
}

/** One line that is safe for a terminal, such as `2 "Mic" (aac, 2 channels)`. */
export function describeTrack(facts: TrackFacts): string {
  const { number, title, codec, channels, decodable } = facts;
  const printable = title?.replace(/[\p{Cc}\p{Bidi_Control}]/gu, '?');
  const name = printable ? ` "${[...printable].slice(0, TITLE_LENGTH).join('')}"` : '';
  const details = [
    decodable ? codec : 'no decoder',
    channels > 0 && (channels === 1 ? 'mono' : `${channels} channels`),
    facts.default && 'default',
  ];
  return `${number}${name} (${details.filter(Boolean).join(', ')})`;
}

/** Follows the word "track": which one was used, and what else there is. */
export function describeChoice(used: number, tracks: TrackFacts[]): string {
  const chosen = describeTrack(tracks[used - 1]!);
  const others = tracks.filter(({ number }) => number !== used).map(describeTrack);
  return others.length > 0 ? `${chosen}. --track chooses another: ${others.join(', ')}` : chosen;
}
