import { statSync } from 'node:fs';
import { Dictionary, FFmpegError, FormatContext, type Packet, type Stream } from 'node-av/lib';
import { withoutSecrets } from '../../../config/secrets.js';
import { UsageError } from '../../../model/errors.js';
import type { Track } from '../../../model/media.js';
import { requireFile } from '../../require-file.js';
import { isStill } from '../../picture/still-formats.js';
import { newPacket } from '../av.js';
import { mainStreams } from './main-streams.js';
import { openUrl, type RawContent } from './open-url.js';
import { unfinishedMp4 } from './unfinished-mp4.js';
import { urlError } from './url-errors.js';

/** One read in this many is awaited, so that progress shows and a signal is heard. */
const PACKETS_PER_TURN = 64;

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
  /** Set where the picture's packets are only a web server's bytes, cut anywhere. */
  content?: RawContent;
}

const fileError = (path: string, code: number): UsageError =>
  new UsageError(`${path} is not a media file that FFmpeg can read (${FFmpegError.strerror(code)}).`);

async function openFile(path: string): Promise<FormatContext> {
  requireFile(path);
  // A file's name is not a pattern, and a playlist in it may not reach the network.
  using options = Dictionary.fromObject({ pattern_type: 'none', protocol_whitelist: 'file' });
  const context = new FormatContext();
  const code = await context.openInput(`file:${path}`, null, options);
  if (code >= 0) return context;
  await context.closeInput();
  throw (await unfinishedMp4(path, [])) ?? fileError(path, code);
}

export async function openInput({ kind, location }: Location, nowUs: () => number): Promise<Input> {
  const name = kind === 'url' ? withoutSecrets(location) : location;
  const opened = kind === 'url' ? await openUrl(location) : { context: await openFile(location) };
  const { context } = opened;
  const connectedUs = nowUs();
  if ('content' in opened) return { ...opened, name, connectedUs, streams: { camera: context.streams[0] } };
  const code = await context.findStreamInfo(null);
  const unfinished = kind === 'file' && (await unfinishedMp4(location, code < 0 ? [] : context.streams));
  if (code < 0 || unfinished) {
    await context.closeInput();
    throw unfinished || (kind === 'url' ? urlError(location, code) : fileError(location, code));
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
  if (location.kind === 'file' && (await isStill(location.location)))
    return { camera: true, microphone: false };
  const { context, streams } = await openInput(location, () => 0);
  await context.closeInput();
  return { camera: streams.camera !== undefined, microphone: streams.microphone !== undefined };
}

/** Gives each packet of a file to `take`, until that returns false. Resolves with FFmpeg's last return code. */
export async function readPackets(
  context: FormatContext,
  path: string,
  { progress, signal }: { progress: (share: number) => void; signal?: AbortSignal },
  take: (packet: Packet) => boolean,
): Promise<number> {
  const bytes = statSync(path).size;
  using packet = newPacket();
  for (let count = 0; ; count++, packet.unref()) {
    const code = count % PACKETS_PER_TURN ? context.readFrameSync(packet) : await context.readFrame(packet);
    signal?.throwIfAborted();
    if (code < 0) return code;
    if (packet.pos > 0) progress(Number(packet.pos) / bytes);
    if (packet.size > 0 && !take(packet)) return code;
  }
}
