// Turns the picture track of a file or URL into what a camera would deliver.
import { AV_CODEC_ID_MJPEG } from 'node-av/constants';
import { UsageError } from '../../../model/errors.js';
import type { Picture, Size, VideoMode } from '../../../model/media.js';
import { FrameRateLimiter } from '../../picture/frame-rate-limiter.js';
import { inspectJpeg } from '../../jpeg/jpeg.js';
import { JpegSplitter } from '../../jpeg/jpeg-splitter.js';
import { closing, stampOf } from '../av.js';
import { deinterlace, fieldOrderOf } from '../picture/deinterlace.js';
import { geometryOf, ratioOf } from '../picture/fit.js';
import { JpegEncoder } from '../picture/jpeg-encoder.js';
import { BEHIND_US, framesOf, type Playing } from './tracks.js';

/** A frame this late is dropped before encoding, unless the picture would otherwise freeze. */
const LATE_US = 50_000;
const FREEZE_US = 200_000;
/** Formats that carry no stamps, and FFmpeg would invent 25 frames a second. */
const UNSTAMPED_FORMATS = ['mpjpeg', 'mjpeg', 'jpeg_pipe'];
/** FFmpeg's names for its readers of single pictures. */
const PICTURE_FORMAT = /^image2$|_pipe$/;

export async function* picturesOf(playing: Playing, mode: VideoMode): AsyncGenerator<Picture> {
  const { demuxer, stream } = playing;
  const { content, context } = demuxer.input;
  const format = context.iformat?.name ?? '';
  const jpegs = stream.codecpar.codecId === AV_CODEC_ID_MJPEG;
  if (content === 'jpegs') yield* splitJpegs(playing);
  else if (content) yield* held(playing, mode, await content.toJpeg(mode));
  else if (!jpegs && !demuxer.live && PICTURE_FORMAT.test(format))
    yield* held(playing, mode, await firstJpeg(playing, mode));
  else if (demuxer.live && UNSTAMPED_FORMATS.includes(format)) yield* unstampedJpegs(playing);
  else if (jpegs && showsAsStored(playing)) yield* storedJpegs(playing, mode);
  else yield* encodedJpegs(playing, mode);
}

function showsAsStored({ stream }: Playing): boolean {
  const { upright, pixelAspect = ratioOf(stream.codecpar.sampleAspectRatio) ?? 1, crop } = geometryOf(stream);
  return upright.length === 0 && pixelAspect === 1 && !crop && !fieldOrderOf(stream);
}

/** A still has no age, so every frame is stamped as new. The player waits for each stamp. */
function* held({ clock }: Playing, { fps }: VideoMode, data: Uint8Array): Generator<Picture> {
  let capturedUs = clock.nowUs();
  for (;;) {
    yield { format: 'mjpeg', data, capturedUs };
    capturedUs = Math.max(capturedUs + 1e6 / fps, clock.nowUs());
  }
}

async function firstJpeg(playing: Playing, size: Size): Promise<Uint8Array> {
  using encoder = closing(new JpegEncoder());
  for await (const frame of framesOf(playing)) return await encoder.encode(frame, size);
  throw new UsageError(`${playing.demuxer.input.name} is damaged or cut short. Copy or export it again.`);
}

async function* unstampedJpegs({ clock, demuxer }: Playing): AsyncGenerator<Picture> {
  for (;;) {
    using packet = await demuxer.next('camera');
    if (!packet) return;
    const { data } = packet;
    // Frames are dropped until a read has had to wait, since until then they come from a backlog of unknown age.
    if (data && demuxer.starved) yield { format: 'mjpeg', data, capturedUs: clock.nowUs() };
  }
}

/** Finds each JPEG by its own structure, so nothing that a camera writes between them matters. */
async function* splitJpegs({ clock, demuxer }: Playing): AsyncGenerator<Picture> {
  const found: Picture[] = [];
  const splitter = new JpegSplitter((data) =>
    found.push({ format: 'mjpeg', data, capturedUs: clock.nowUs() }),
  );
  for (;;) {
    using packet = await demuxer.next('camera');
    const chunk = packet?.data;
    if (!chunk) return;
    splitter.push(chunk);
    yield* found.splice(0);
  }
}

async function* storedJpegs(playing: Playing, mode: VideoMode): AsyncGenerator<Picture> {
  const { clock, demuxer, timeline, stream } = playing;
  for (;;) {
    using packet = await demuxer.next('camera');
    const data = packet?.data;
    if (!data) return;
    if (holdsFields(data, stream.codecpar)) return yield* encodedJpegs(playing, mode);
    const stampUs = stampOf(packet.pts) ?? stampOf(packet.dts);
    const capturedUs = stampUs === undefined ? clock.nowUs() : timeline.place(stampUs);
    if (clock.nowUs() - capturedUs < BEHIND_US) yield { format: 'mjpeg', data, capturedUs };
  }
}

/** Capture cards store an interlaced frame as two JPEGs of half its height, and the container may not say so. */
function holdsFields(packet: Uint8Array, { width, height }: Size): boolean {
  const first = inspectJpeg(packet);
  return first?.width === width && 2 * first.height === height;
}

async function* encodedJpegs(playing: Playing, mode: VideoMode): AsyncGenerator<Picture, void> {
  const { clock, demuxer, timeline, stream } = playing;
  const geometry = geometryOf(stream);
  using encoder = closing(new JpegEncoder());
  const limiter = new FrameRateLimiter(mode.fps);
  let lastUs = -Infinity;
  for await (const frame of deinterlace(framesOf(playing), fieldOrderOf(stream), mode.fps)) {
    const capturedUs = timeline.place(Number(frame.pts));
    const lateUs = clock.nowUs() - capturedUs;
    const hurried = !demuxer.live && lateUs > LATE_US && capturedUs - lastUs < FREEZE_US;
    if (lateUs > BEHIND_US || hurried || !limiter.admits(capturedUs)) continue;
    lastUs = capturedUs;
    yield { format: 'mjpeg', data: await encoder.encode(frame, mode, geometry), capturedUs };
  }
}
