// FFmpeg's codecs, loaded only when a call needs them.
import type { Compression, Decoders, HostEncoders, SoundDecoders } from '../model/codecs.js';
import type { Log } from '../model/ports.js';

/** FFmpeg comes prebuilt for these alone. */
const AVAILABLE = ['x64', 'arm64'].includes(process.arch);

export const DECODABLE: readonly string[] = AVAILABLE ? ['h264', 'vp8', 'opus'] : [];

export async function loadDecoders(log: Log): Promise<Decoders> {
  const { decoders } = await import('./ffmpeg/codecs.js');
  const { loadLibraryJpeg } = await import('./ffmpeg/picture/library-jpeg.js');
  return decoders(log, await loadLibraryJpeg(log));
}

export const loadSoundDecoders = async (): Promise<SoundDecoders> =>
  (await import('./ffmpeg/codecs.js')).soundDecoders;

export const loadHostEncoders = async (log: Log): Promise<HostEncoders> =>
  (await import('./ffmpeg/codecs.js')).hostEncoders(log);

export function compressionFor(codec: 'auto' | 'mjpeg' | 'h264', log: Log): Compression | undefined {
  if (codec === 'mjpeg' || (codec === 'auto' && !AVAILABLE)) return undefined;
  return {
    offered: ['h264', 'opus'],
    passes: codec === 'auto',
    load: async () => (await import('./ffmpeg/codecs.js')).encoders(log),
  };
}
