import { AVERROR_EOF, AVSEEK_FLAG_BACKWARD, AVSEEK_FLAG_BYTE } from 'node-av/constants';
import { FFmpegError, type Packet } from 'node-av/lib';
import { DeviceMissingError } from '../../../model/errors.js';
import type { Track } from '../../../model/media.js';
import type { Log } from '../../../model/ports.js';
import { MICROSECONDS, newPacket, stampOf } from '../av.js';
import type { Input } from './input.js';
import { candidatesOf, describeTrack, soundStreams } from './sound-tracks.js';
import { TrackChooser } from './track-chooser.js';

/** What may wait for one track while the other is being read. */
const QUEUE = { count: 4096, bytes: 64 << 20 };
/** Sound kept for a listener that has not come yet. */
const SPARE_PACKETS = 100;
/** A file is read this far ahead while its sound track is in doubt, since tracks are stored in turns. */
const LOOK_AHEAD_US = 2_000_000;
/** A stamp this far from the one before means that the stream's clock was reset. */
const JUMP_US = 2_000_000;
/** Files of these kinds can be joined end to end, each part with its own clock. */
const JOINABLE_FORMATS = ['mpegts', 'mpeg'];

interface Lane {
  packets: Packet[];
  bytes: number;
  wanted: boolean;
  lastUs?: number;
}

const isCrowded = ({ wanted, packets, bytes }: Lane): boolean =>
  wanted && (packets.length > QUEUE.count * 0.75 || bytes > QUEUE.bytes * 0.75);

/**
 * Reads one input for both tracks. Packets come stamped in microseconds from its start, rising across loops.
 * Of several sound tracks it follows the one that has the sound, so their `streamIndex` can change.
 */
export class Demuxer {
  /** Whether the input is a live stream: it has no known end, so it sets its own pace and may come back after a break. */
  readonly live: boolean;
  /** Set when a read had to wait for the network, which shows that nothing is piling up. */
  starved = false;
  private readonly lanes: Record<Track, Lane> = {
    camera: { packets: [], bytes: 0, wanted: false },
    microphone: { packets: [], bytes: 0, wanted: false },
  };
  private readonly chooser: TrackChooser;
  /** The last sound that was handed out. */
  private played: { streamIndex: number; stampUs: number } | undefined;
  /** Wakes a reader that is waiting for the other lane to empty. */
  private onRoom: (() => void) | undefined;
  private shiftUs: number | undefined;
  private passStartUs = 0;
  private endUs = 0;
  private ended = false;
  private reading: Promise<void> | undefined;

  constructor(
    readonly input: Input,
    private readonly options: { remote: boolean; loop: boolean; nowUs: () => number; log?: Log },
  ) {
    this.live = options.remote && !((stampOf(input.context.duration) ?? 0) > 0);
    this.chooser = new TrackChooser(candidatesOf(soundStreams(input.context)));
    const startUs = stampOf(input.context.startTime);
    this.shiftUs = startUs === undefined ? undefined : -startUs;
  }

  /** Of a track that is not wanted, only enough is kept to start it at once. */
  want(track: Track, wanted: boolean): void {
    this.lanes[track].wanted = wanted;
    this.onRoom?.();
  }

  /** The caller frees the packet. Null at the end. */
  async next(track: Track): Promise<Packet | null> {
    for (;;) {
      await this.fill(track);
      const packet = this.shift(this.lanes[track]);
      if (!packet || track === 'camera' || this.follows(packet)) return packet ?? null;
      packet.free();
    }
  }

  async close(): Promise<void> {
    this.ended = true;
    this.onRoom?.();
    this.input.context.interrupt();
    await this.reading?.catch(() => {});
    for (const lane of Object.values(this.lanes)) while (lane.packets.length > 0) this.shift(lane)?.free();
    this.chooser.close();
    await this.input.context.closeInput();
  }

  private async fill(track: Track): Promise<void> {
    const lane = this.lanes[track];
    const other = this.lanes[track === 'camera' ? 'microphone' : 'camera'];
    while (!this.ended && lane.wanted && (lane.packets.length === 0 || this.looksAhead(track))) {
      // A track that starts late or ends early would have the file read on, and the other track dropped.
      if (!this.live && isCrowded(other)) await new Promise<void>((resolve) => (this.onRoom = resolve));
      else await (this.reading ??= this.read().finally(() => (this.reading = undefined)));
    }
  }

  private looksAhead(track: Track): boolean {
    const { camera, microphone } = this.lanes;
    if (track === 'camera' || this.live || this.chooser.settled) return false;
    if (isCrowded(camera) || isCrowded(microphone)) return false;
    const firstUs = stampOf(microphone.packets[0]!.pts);
    return firstUs !== undefined && this.endUs - firstUs < LOOK_AHEAD_US;
  }

  /** Whether this sound is to be played. After a change of track, time that was already played is not. */
  private follows({ streamIndex, pts }: Packet): boolean {
    const { chosen } = this.chooser;
    if (streamIndex !== chosen?.stream.index) return false;
    if (streamIndex !== this.played?.streamIndex && soundStreams(this.input.context).length > 1)
      this.options.log?.(
        'info',
        `Playing sound track ${describeTrack(chosen.facts)} of ${this.input.name}.`,
        'track',
      );
    const stampUs = stampOf(pts);
    if (stampUs === undefined) return true;
    const { played } = this;
    if (played && played.streamIndex !== streamIndex && stampUs <= played.stampUs) return false;
    this.played = { streamIndex, stampUs };
    return true;
  }

  private trackOf({ streamIndex }: Packet): Track | undefined {
    if (streamIndex === this.input.streams.camera?.index) return 'camera';
    return this.chooser.considers(streamIndex) ? 'microphone' : undefined;
  }

  private shift(lane: Lane): Packet | undefined {
    const packet = lane.packets.shift();
    lane.bytes -= packet?.size ?? 0;
    this.onRoom?.();
    return packet;
  }

  private async read(): Promise<void> {
    const { context, name } = this.input;
    const packet = newPacket();
    const askedUs = this.options.nowUs();
    const code = await context.readFrame(packet);
    this.starved ||= this.options.nowUs() - askedUs > 5000;
    const track = this.trackOf(packet);
    // To a decoder, an empty packet would mean the end.
    if (code >= 0 && track && packet.size > 0) return this.keep(track, packet);
    packet.free();
    if (code >= 0 || this.ended) return;
    if (this.live || (this.options.remote && code !== AVERROR_EOF)) {
      throw new DeviceMissingError(`The stream from ${name} stopped: ${FFmpegError.strerror(code)}.`);
    }
    this.ended = !(this.options.loop && (await this.rewind()));
  }

  private async rewind(): Promise<boolean> {
    const { context } = this.input;
    if (this.endUs === this.passStartUs) return false;
    this.shiftUs = (this.shiftUs ?? 0) + this.endUs - this.passStartUs;
    this.passStartUs = this.endUs;
    const start = BigInt(stampOf(context.startTime) ?? 0);
    return (
      (await context.seekFrame(-1, start, AVSEEK_FLAG_BACKWARD)) >= 0 ||
      (await context.seekFrame(-1, 0n, AVSEEK_FLAG_BYTE)) >= 0
    );
  }

  private keep(track: Track, packet: Packet): void {
    const lane = this.lanes[track];
    packet.rescaleTs(this.input.context.streams[packet.streamIndex]!.timeBase, MICROSECONDS);
    this.chooser.hear(packet);
    const pts = stampOf(packet.pts);
    const dts = stampOf(packet.dts);
    const storedUs = dts ?? pts;
    if (storedUs !== undefined) {
      this.shiftUs ??= -storedUs;
      const stepUs = storedUs + this.shiftUs - (lane.lastUs ?? storedUs + this.shiftUs);
      const resettable = this.live || JOINABLE_FORMATS.includes(this.input.context.iformat?.name ?? '');
      if (resettable && Math.abs(stepUs) > JUMP_US) this.shiftUs -= stepUs;
      lane.lastUs = storedUs + this.shiftUs;
      if (pts !== undefined) packet.pts = BigInt(pts + this.shiftUs);
      if (dts !== undefined) packet.dts = BigInt(dts + this.shiftUs);
      this.endUs = Math.max(this.endUs, (pts ?? storedUs) + this.shiftUs + Number(packet.duration));
    }
    const spare = track === 'microphone' ? SPARE_PACKETS : packet.isKeyframe ? 0 : QUEUE.count;
    const room = lane.wanted ? QUEUE.count : spare;
    while (lane.packets.length > room || lane.bytes > QUEUE.bytes) this.shift(lane)?.free();
    lane.packets.push(packet);
    lane.bytes += packet.size;
  }
}
