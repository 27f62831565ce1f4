// Decodes a recording once, on its container's own time line, into small pictures and mono sound.
import { statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { AV_CODEC_ID_MJPEG, AV_LOG_ERROR, AV_PIX_FMT_RGB24, AV_PKT_FLAG_CORRUPT } from 'node-av/constants';
import { AV_PKT_DATA_DISPLAYMATRIX, AVERROR_EOF, SWS_POINT } from 'node-av/constants';
import { FFmpegError, Log, SoftwareScaleContext, type Frame, type Packet, type Stream } from 'node-av/lib';
import { MICROSECONDS, newFrame, stampOf } from '../../media/ffmpeg/av.js';
import { Decoder } from '../../media/ffmpeg/decoder.js';
import { uprightFilters, type Geometry } from '../../media/ffmpeg/picture/fit.js';
import { openInput, readPackets, type Input } from '../../media/ffmpeg/input/input.js';
import { candidatesOf, soundStreams, type TrackFacts } from '../../media/ffmpeg/input/sound-tracks.js';
import { messageOf } from '../../model/errors.js';
import { AnalysisError } from '../analysis-error.js';
import { GRID } from './flash-region.js';
import { MonoFold, type Hear } from './mono-fold.js';

/** Containers overstate their length a little. More than this is a file that was cut off. */
const SHORT_BY_S = 1;

export interface Listener {
  /** `rgb` holds `GRID` pixels, and lasts only during the call. */
  picture(timeS: number, rgb: Uint8Array): void;
  /** Called once for each sound track that is read, the preferred one first. */
  sound(track: number): Hear;
  /** From 0 to 1. */
  progress: (share: number) => void;
}

export interface Reading {
  warnings: string[];
  /** Every sound track, whether or not it was read. */
  tracks: TrackFacts[];
  /** How to show a picture that the listener was given. */
  geometry: Geometry;
}

/** One stream's decoder, with the count of what went in and came out. */
class Lane {
  readonly decoder: Decoder;
  packets = 0;
  frames = 0;
  cutShort = false;
  endS = 0;

  constructor(
    readonly stream: Stream,
    private readonly take: (frame: Frame, timeS: number | undefined) => void,
    threads: number,
    options: Record<string, string> = {},
  ) {
    try {
      this.decoder = new Decoder(stream.codecpar, threads, options);
    } catch (error) {
      throw new AnalysisError('decoder-failure', messageOf(error));
    }
  }

  feed(packet: Packet | null): void {
    if (packet) {
      this.packets++;
      this.cutShort = packet.hasFlags(AV_PKT_FLAG_CORRUPT);
      packet.rescaleTs(this.stream.timeBase, MICROSECONDS);
    }
    for (const frame of this.decoder.decodeNow(packet)) {
      const stampUs = stampOf(frame.bestEffortTimestamp);
      this.frames++;
      this.endS = Math.max(this.endS, (stampUs ?? 0) / 1e6);
      this.take(frame, stampUs === undefined ? undefined : stampUs / 1e6);
    }
  }

  requireFrames(kind: 'picture' | 'sound', said: string): void {
    if (this.frames > 0) return;
    const unit = kind === 'picture' ? 'frame' : 'sample';
    if (this.packets === 0) {
      throw new AnalysisError(
        `no-${unit}s`,
        `The recording has no ${kind}: its track holds not one ${unit}.`,
      );
    }
    if (this.cutShort)
      throw new AnalysisError('partial-frame', `The recording ends inside its first ${kind} frame.`);
    const cause = said || FFmpegError.strerror(this.decoder.lastError);
    throw new AnalysisError('decoder-failure', `None of the ${kind} can be decoded. FFmpeg says: ${cause}.`);
  }
}

/** Only a few pixels of each frame are looked at, so the decoder may leave the fine work out. */
function shortcuts({ codecpar }: Stream): Record<string, string> {
  const halvings = Math.floor(
    Math.log2(Math.min(codecpar.width / GRID.width, codecpar.height / GRID.height)),
  );
  return codecpar.codecId === AV_CODEC_ID_MJPEG && halvings > 0
    ? { lowres: `${Math.min(3, halvings)}` }
    : { skip_loop_filter: 'all' };
}

async function open(path: string): Promise<Input> {
  const readable = statSync(path, { throwIfNoEntry: false })?.isFile();
  return openInput({ kind: 'file', location: path }, () => 0).catch((error) => {
    throw new AnalysisError(readable ? 'not-media' : 'unreadable', messageOf(error));
  });
}

/** Reads the sound track numbered `wanted`, or else all that can be decoded. */
export async function readRecording(path: string, listener: Listener, wanted?: number): Promise<Reading> {
  const input = await open(path);
  const { camera, microphone } = input.streams;
  const tracks = soundStreams(input.context);
  const scaler = new SoftwareScaleContext();
  const small = newFrame();
  const folds: MonoFold[] = [];
  const lanes: Lane[] = [];
  let said = '';
  let shape = '';
  let stamped = false;
  Log.setCallback((_, message) => (said ||= message.trim().replace(/\.$/, '')), { maxLevel: AV_LOG_ERROR });

  function takePicture(frame: Frame, timeS: number | undefined): void {
    if (timeS === undefined) return;
    const { width, height, format } = frame;
    if (shape !== (shape = `${width} ${height} ${format}`)) {
      scaler.getContext(
        width,
        height,
        format as typeof AV_PIX_FMT_RGB24,
        GRID.width,
        GRID.height,
        AV_PIX_FMT_RGB24,
        SWS_POINT,
      );
    }
    stamped = true;
    if (scaler.scaleFrameSync(small, frame) >= 0) listener.picture(timeS, small.data![0]!);
  }

  /** A track whose decoder will not start is left out, unless that is true of all. */
  function addSoundLanes(): void {
    const failures = [];
    for (const { stream, facts } of candidatesOf(tracks, wanted)) {
      const fold = new MonoFold(listener.sound(facts.number));
      folds.push(fold);
      try {
        lanes.push(new Lane(stream, (frame, timeS) => fold.take(frame, timeS), 1));
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length === folds.length) throw failures[0];
  }

  try {
    if (!camera && !microphone)
      throw new AnalysisError('not-media', `${path} is not media: it has no picture and no sound.`);
    if (!camera)
      throw new AnalysisError('no-picture', 'The recording has no picture, so there is no flash to time.');
    if (!microphone)
      throw new AnalysisError('no-sound', 'The recording has no sound, so there is no tone to time.');
    Object.assign(small, GRID, { format: AV_PIX_FMT_RGB24 }).getBuffer(1);
    lanes.push(new Lane(camera, takePicture, 0, shortcuts(camera)));
    addSoundLanes();
    const code = await readPackets(input.context, path, listener, (packet) => {
      lanes.find(({ stream }) => stream.index === packet.streamIndex)?.feed(packet);
      return true;
    });
    for (const lane of lanes) lane.feed(null);
    // FFmpeg's messages arrive on a later turn.
    await nextTurn();
    const [pictureLane, ...soundLanes] = lanes;
    pictureLane!.requireFrames('picture', said);
    if (soundLanes.every(({ frames }) => frames === 0)) soundLanes[0]!.requireFrames('sound', said);
    if (!stamped)
      throw new AnalysisError('no-timestamps', 'The frames have no timestamps, so they cannot be timed.');
    const { width, height } = camera.codecpar;
    return {
      warnings: damageOf(input, lanes, code, said),
      tracks: tracks.map(({ facts }) => facts),
      geometry: {
        upright: uprightFilters(camera.codecpar.getCodedSideData(AV_PKT_DATA_DISPLAYMATRIX)),
        pixelAspect: width / height / (GRID.width / GRID.height) || 1,
      },
    };
  } finally {
    Log.resetCallback();
    for (const { decoder } of lanes) decoder.close();
    for (const fold of folds) fold.close();
    small.free();
    scaler.freeContext();
    await input.context.closeInput();
  }
}

function damageOf({ context }: Input, lanes: Lane[], code: number, said: string): string[] {
  const readS =
    Math.max(...lanes.map(({ endS }) => endS)) - Math.max(0, stampOf(context.startTime) ?? 0) / 1e6;
  const statedS = (stampOf(context.duration) ?? 0) / 1e6;
  const cutOff =
    code !== AVERROR_EOF ||
    statedS - readS > SHORT_BY_S ||
    lanes.some(({ cutShort }) => cutShort) ||
    /premature|partial file/i.test(said);
  if (cutOff)
    return [`The recording is truncated, and was analysed as far as it goes: ${readS.toFixed(1)} s.`];
  return lanes.some(({ decoder }) => decoder.lastError < 0)
    ? [`Parts of the recording are damaged and were skipped.${said && ` FFmpeg says: ${said}.`}`]
    : [];
}
