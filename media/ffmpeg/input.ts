import { statSync } from 'node:fs';
import { Dictionary, FFmpegError, FormatContext, type Stream } from 'node-av/lib';
import { withoutSecrets } from '../../config/secrets.js';
import { codeOf, DeviceMissingError, messageOf, UsageError } from '../../model/errors.js';
import type { Track } from '../../model/media.js';
import './av.js';
import { mainStreams } from './main-streams.js';
import { unfinishedMp4 } from './unfinished-mp4.js';

const NETWORK_TIMEOUT_US = 5_000_000;

export interface Location {
  kind: 'file' | 'url';
  location: string;
}

/** An opened file or URL. Close it with `context.closeInput()`. */
export interface Input {
  context: FormatContext;
  /** For messages. */
  name: string;
  streams: Partial<Record<Track, Stream>>;
  /** When the first bytes had come. */
  connectedUs: number;
}

function requireFile(path: string): void {
  try {
    if (statSync(path).isFile()) return;
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UsageError(`Cannot read ${path}: ${cause}. Check the path.`);
  }
  throw new UsageError(`${path} is not a plain file. Name a media file.`);
}

export async function openInput({ kind, location }: Location, nowUs: () => number): Promise<Input> {
  if (kind === 'file') requireFile(location);
  const name = kind === 'url' ? withoutSecrets(location) : location;
  using options = Dictionary.fromObject(
    kind === 'file'
      ? // A file's name is not a pattern, and a playlist in it may not reach the network.
        { pattern_type: 'none', protocol_whitelist: 'file' }
      : {
          rw_timeout: NETWORK_TIMEOUT_US,
          analyzeduration: 1_000_000,
          // RTMP reads this option as an order to listen.
          timeout: location.startsWith('rtmp') ? undefined : NETWORK_TIMEOUT_US,
        },
  );
  const context = new FormatContext();
  let code = await context.openInput(kind === 'file' ? `file:${location}` : location, null, options);
  const connectedUs = nowUs();
  if (code >= 0) code = await context.findStreamInfo(null);
  const unfinished = kind === 'file' && (await unfinishedMp4(location, code < 0 ? [] : context.streams));
  if (code < 0 || unfinished) {
    await context.closeInput();
    if (unfinished) throw unfinished;
    const cause = FFmpegError.strerror(code);
    throw kind === 'file'
      ? new UsageError(`${name} is not a media file that FFmpeg can read (${cause}).`)
      : new DeviceMissingError(
          `Cannot open ${name}: ${cause}. Check the URL and that its server is running.`,
        );
  }
  return { context, name, connectedUs, streams: mainStreams(context) };
}

export function requireTrack({ streams, name }: Input, track: Track): Stream {
  const stream = streams[track];
  if (stream) return stream;
  const [kind, flag] = track === 'camera' ? ['picture', '--camera'] : ['sound', '--mic'];
  throw new UsageError(`${name} has no ${kind}. Choose another source, or ${flag} none.`);
}

/** Which kinds a file or URL holds. */
export async function tracksOf(location: Location): Promise<Record<Track, boolean>> {
  const { context, streams } = await openInput(location, () => 0);
  await context.closeInput();
  return { camera: streams.camera !== undefined, microphone: streams.microphone !== undefined };
}
