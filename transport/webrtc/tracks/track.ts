// One of a sender's tracks, under one SSRC: RTP packets in, stamped media and feedback out.
import type { Clock } from '../../../model/clock.js';
import type { Playout } from '../../../model/paths/datagrams.js';
import type { Packet } from '../../../model/media.js';
import { opusDurationUs } from '../../../model/opus.js';
import { unwrap, viewOf, type RtpPacket } from '../rtp.js';
import type { CaptureTimes } from './capture-times.js';
import { FrameJoiner, type Piece } from './frame-joiner.js';
import { h264Depacketizer } from './h264.js';
import type { Extensions } from './header-extensions.js';
import { IncomingStream, missingSoundDeadlineUs } from '../incoming-stream.js';
import type { TrackTerms } from './offer.js';
import { Reception } from './reception.js';
import { readRed } from './red.js';
import { writeNack, writeReportRequest, type SenderReport } from './rtcp.js';
import type { TrackClock } from './track-clock.js';
import { joinVp8 } from './vp8.js';

const CLOCK_RATES = { video: 90_000, audio: 48_000 };
const HELD_PACKETS = { video: 2048, audio: 128 };
/**
 * How long a missing packet of a frame is waited for. Even one that is too late to be shown saves a key frame.
 * Where nothing is resent, it can only have been overtaken.
 */
const FRAME_WAIT_US = { resent: 600_000, overtaken: 30_000 };
/** libopus's look-ahead, by which the sound in a packet lies behind its timestamp. */
const OPUS_DELAY_US = 6500;
/** Sender reports are asked for at the start and after a pause, across which timestamps may stand still. */
const REPORT_REQUESTS = { times: 8, pauseUs: 200_000 };

export interface TrackOptions {
  clock: Clock;
  playout: Playout;
  times: CaptureTimes;
  /** Sends feedback at once. */
  send(feedback: Uint8Array): void;
  /** Stamps may not rise yet. */
  deliver(packet: Packet, repaired: boolean): void;
}

export class Track {
  readonly reception: Reception;
  readonly stream: IncomingStream<Piece>;
  private readonly trackClock: TrackClock;
  private readonly frames: FrameJoiner | undefined;
  private timestamp: number | undefined;
  private soundEndUs = -Infinity;
  private heardUs = -Infinity;
  private requestsLeft = 0;

  constructor(
    readonly ssrc: number,
    private readonly terms: TrackTerms,
    private readonly options: TrackOptions,
  ) {
    const { clock, playout, times } = options;
    const { kind, codec, feedback } = terms;
    const resends = feedback.includes('nack');
    this.reception = new Reception(ssrc, CLOCK_RATES[kind]);
    this.trackClock = times.begin(kind);
    if (kind === 'video')
      this.frames = new FrameJoiner(
        codec === 'vp8' ? joinVp8 : h264Depacketizer(terms.parameterSets),
        ({ mediaUs, ...frame }) => this.deliver(frame, times.stampFrame(mediaUs), false),
        (reason) => playout.drop(reason),
      );
    const waitUs = resends ? FRAME_WAIT_US.resent : FRAME_WAIT_US.overtaken;
    const ask = (sequences: number[]): void => options.send(writeNack(ssrc, sequences));
    this.stream = new IncomingStream<Piece>(clock, {
      limit: HELD_PACKETS[kind],
      deadlineUs: (missedUs) =>
        kind === 'video' ? missedUs + waitUs : missingSoundDeadlineUs(playout, this.soundEndUs),
      resends: resends ? { ask, roundTripUs: () => playout.caller()?.roundTripUs ?? 0 } : undefined,
      deliver: (piece) => (this.frames ? this.frames.take(piece) : this.takeSound(piece)),
    });
  }

  /** False if the packet is malformed. It left at `departureUs` on the client's clock, or before. */
  take(packet: RtpPacket, { captureNtpUs, colour }: Extensions, departureUs: number): boolean {
    const { stream, trackClock } = this;
    const nowUs = this.options.clock.nowUs();
    const pieces = this.piecesOf(packet);
    const own = pieces?.at(-1);
    if (!pieces || !own) return false;
    if (packet.payloadType !== this.terms.rtxType) this.reception.add(packet.sequence, own.mediaUs, nowUs);
    if (!own.repaired && own.payload.length > 0) {
      if (nowUs - this.heardUs > REPORT_REQUESTS.pauseUs) this.requestsLeft = REPORT_REQUESTS.times;
      this.heardUs = nowUs;
      this.timestamp = unwrap(packet.timestamp, this.timestamp ?? packet.timestamp, 32);
      if (captureNtpUs) trackClock.noteCaptureTime(own.mediaUs, captureNtpUs);
      trackClock.notePacket(own.mediaUs + (this.frames ? 0 : opusDurationUs(own.payload)), departureUs);
    }
    for (const piece of pieces) stream.add({ ...piece, colour });
    stream.review();
    return true;
  }

  takeSenderReport(report: SenderReport): void {
    // A browser that knows a track's round trip resends a packet only once in it, so a lost resend would cost
    // another. The reports on the sound tell its congestion control.
    if (!this.frames) this.reception.noteSenderReport(report, this.options.clock.nowUs());
    // A sender that has no calendar may leave the time at 0.
    if (report.ntpUs === 0 || this.timestamp === undefined) return;
    this.trackClock.noteSenderReport(this.mediaUsOf(report.timestamp), report.ntpUs);
  }

  /** A request for a sender report, if one is wanted now. Several, since the quickest report counts. */
  takeReportRequest(): Uint8Array | undefined {
    if (this.requestsLeft === 0) return undefined;
    this.requestsLeft--;
    return writeReportRequest(this.ssrc);
  }

  private mediaUsOf(timestamp: number): number {
    return (unwrap(timestamp, this.timestamp ?? timestamp, 32) * 1e6) / CLOCK_RATES[this.terms.kind];
  }

  /** The packet's own piece comes last, after any copies of earlier ones. */
  private piecesOf({
    payloadType,
    sequence: low,
    timestamp,
    marker,
    payload,
  }: RtpPacket): Piece[] | undefined {
    const { terms, stream } = this;
    const mediaUs = this.mediaUsOf(timestamp);
    if (payloadType === terms.rtxType) {
      if (payload.length < 2) return undefined;
      const sequence = stream.numberOf(viewOf(payload).getUint16(0));
      return [{ sequence, mediaUs, marker, payload: payload.subarray(2), repaired: true }];
    }
    const sequence = stream.numberOf(low);
    if (payloadType !== terms.redType || payload.length === 0)
      return [{ sequence, mediaUs, marker, payload, repaired: false }];
    const blocks = readRed(payload);
    if (!blocks?.every((block) => block.payloadType === terms.payloadType)) return undefined;
    // Copies have no sequence numbers. Senders copy the packets just before, and any other is found out by its stamp.
    return blocks.map(({ behind, data }, at) => ({
      sequence: sequence - (blocks.length - 1 - at),
      mediaUs: this.mediaUsOf(timestamp - behind),
      marker,
      payload: data,
      repaired: at < blocks.length - 1,
    }));
  }

  private takeSound({ mediaUs, payload: data, repaired }: Piece): void {
    if (data.length === 0) return;
    const durationUs = opusDurationUs(data);
    if (durationUs === 0) return this.options.playout.drop('malformed');
    const capturedUs = this.options.times.stampSound(mediaUs) - OPUS_DELAY_US;
    this.soundEndUs = capturedUs + durationUs;
    this.deliver({ data }, capturedUs, repaired);
  }

  private deliver(
    media: Pick<Packet, 'data' | 'key' | 'number' | 'colour'>,
    capturedUs: number,
    repaired: boolean,
  ): void {
    this.options.deliver({ ...media, codec: this.terms.codec, capturedUs, enqueuedUs: capturedUs }, repaired);
  }
}
