// The relay's end of standard WebRTC tracks: RTP in, bundles and RTCP out.
import { Subject } from 'rxjs';
import { every, type Clock } from '../../../model/clock.js';
import type { DatagramPipe, PathFigures, Playout, Receiver } from '../../../model/paths/datagrams.js';
import { audioEndUs, soundDurationUs, type Bundle, type Media, type Packet } from '../../../model/media.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import { MESSAGE_RATE } from '../../stream-limits.js';
import { ArrivalLog } from '../arrival-log.js';
import { WIRE_BYTES } from '../bundles/packets.js';
import { isRtcp, parseRtp, type RtpPacket } from '../rtp.js';
import { CaptureTimes } from './capture-times.js';
import { readExtensions } from './header-extensions.js';
import type { Kind, TrackTerms } from './offer.js';
import { readSenderReports, writeCompound, writePictureLoss } from './rtcp.js';
import { Track } from './track.js';
import { TransportFeedback } from './transport-feedback.js';

/** Reports go even while no media comes, which shows the page that the path still works. */
const REPORT_MS = 50;
/** No packet that crosses a network whole is longer, and the bound on memory rests on it. */
const MAX_PACKET_BYTES = 2048;
/** A key frame takes about this long to come, beyond the round trip. Asking sooner would only bring a second one. */
const KEY_FRAME_US = 400_000;
/** Shorter packets of sound share a bundle, to keep within the limit on bundles. */
const LEAST_SOUND_US = 10_000;
/** Sound may overlap that before it by this much, as when it slews. */
const OVERLAP_US = 2000;
/** A track's SSRC may change once it has been silent for this long. Until then, any other is a second stream. */
const HANDOVER_US = 500_000;

export class TrackReceiver implements Receiver {
  readonly bundles$ = new Subject<Bundle>();
  private readonly tracks = new Map<Kind, { track: Track; arrivals: ArrivalLog; heardUs: number }>();
  private readonly times = new CaptureTimes();
  private readonly feedback = new TransportFeedback();
  private readonly packets = new TokenBucket(MESSAGE_RATE);
  /** Of all packets, from a sender that numbers them so. */
  private readonly arrivals = new ArrivalLog();
  private feedbackSsrc = 0;
  private epoch: number | undefined;
  private frameUs = -Infinity;
  private soundEndUs = -Infinity;
  private sound: { packets: Packet[]; repaired: boolean } = { packets: [], repaired: false };
  private keyAskedUs = -Infinity;
  private readonly stopReporting: () => void;

  constructor(
    private readonly clock: Clock,
    private readonly pipe: DatagramPipe,
    private readonly playout: Playout,
    private readonly terms: readonly TrackTerms[],
  ) {
    this.stopReporting = every(clock, REPORT_MS, () => this.report());
    pipe.incoming$.subscribe({ next: (bytes) => this.take(bytes), complete: () => this.close() });
  }

  requestKeyFrame(): void {
    const video = this.tracks.get('video')?.track;
    const nowUs = this.clock.nowUs();
    if (!video || nowUs - this.keyAskedUs < KEY_FRAME_US + (this.playout.caller()?.roundTripUs ?? 0)) return;
    this.keyAskedUs = nowUs;
    this.send(writePictureLoss(video.ssrc));
  }

  figures(): PathFigures {
    const tracks = [...this.tracks.values()];
    const logs =
      this.arrivals.highest === undefined ? tracks.map(({ arrivals }) => arrivals) : [this.arrivals];
    const figures = logs.map((log) => log.figures(this.clock.nowUs()));
    return {
      loss: Math.max(0, ...figures.map(({ loss }) => loss)),
      bitsPerSecond: figures.reduce((sum, { bitsPerSecond }) => sum + bitsPerSecond, 0),
      repairs: tracks.reduce((sum, { track }) => sum + track.stream.repairs, 0),
    };
  }

  close(): void {
    this.stopReporting();
    for (const { track } of this.tracks.values()) track.stream.close();
    this.bundles$.complete();
    this.pipe.close();
  }

  private take(bytes: Uint8Array): void {
    if (!this.packets.take(this.clock.nowUs())) return this.playout.drop('too-fast');
    if (bytes.length > MAX_PACKET_BYTES) return this.playout.drop('oversized');
    if (!(isRtcp(bytes) ? this.takeRtcp(bytes) : this.takeRtp(bytes))) this.playout.drop('malformed');
  }

  /** When a packet that comes now left, at the latest. Undefined while the client's clock is being measured. */
  private departureUs(): number | undefined {
    const caller = this.playout.caller();
    if (caller?.epoch !== this.epoch) {
      this.epoch = caller?.epoch;
      this.times.forget();
      this.frameUs = this.soundEndUs = -Infinity;
      this.sound = { packets: [], repaired: false };
    }
    return caller && caller.nowUs - caller.roundTripUs / 2;
  }

  private takeRtcp(bytes: Uint8Array): boolean {
    const reports = readSenderReports(bytes);
    const departureUs = this.departureUs();
    for (const report of reports ?? []) {
      const sender = [...this.tracks.values()].find(({ track }) => track.ssrc === report.ssrc);
      sender?.track.takeSenderReport(report);
      if (sender && departureUs !== undefined) this.times.noteSenderReport(report.ntpUs, departureUs);
    }
    return reports !== undefined;
  }

  private takeRtp(bytes: Uint8Array): boolean {
    const nowUs = this.clock.nowUs();
    const packet = parseRtp(bytes);
    const terms = this.terms.find(({ payloadType, rtxType, redType }) =>
      [payloadType, rtxType, redType].includes(packet?.payloadType ?? NaN),
    );
    const extensions = packet && terms && readExtensions(packet, terms.extensions);
    if (!packet || !terms || !extensions) return false;
    const { transportSequence } = extensions;
    if (transportSequence !== undefined) {
      this.feedback.add(transportSequence, nowUs);
      this.arrivals.add(transportSequence, bytes.length + WIRE_BYTES, nowUs);
      this.feedbackSsrc = packet.ssrc;
    }
    const resent = packet.payloadType === terms.rtxType;
    const known = this.tracks.get(terms.kind);
    // Padding only probes the link, but on the track's own stream it takes a sequence number.
    if (packet.payload.length === 0 && (resent || packet.ssrc !== known?.track.ssrc)) return true;
    const entry = resent ? known : this.entryFor(packet, terms);
    if (!entry) return resent;
    if (!resent) {
      entry.heardUs = nowUs;
      entry.arrivals.add(packet.sequence, bytes.length + WIRE_BYTES, nowUs);
    }
    // Without a clock the packet still counts as received. What is made of it is neither delivered nor remembered.
    return entry.track.take(packet, extensions, this.departureUs() ?? nowUs);
  }

  private entryFor({ ssrc }: RtpPacket, terms: TrackTerms) {
    const { clock, playout, times, tracks } = this;
    const known = tracks.get(terms.kind);
    if (known?.track.ssrc === ssrc) return known;
    if (known && clock.nowUs() - known.heardUs < HANDOVER_US) return undefined;
    known?.track.stream.close();
    const track = new Track(ssrc, terms, {
      clock,
      playout,
      times,
      send: (feedback) => (terms.reducedSize ? this.pipe.send(feedback) : this.send(feedback)),
      deliver: (packet, repaired) =>
        terms.kind === 'video' ? this.deliverFrame(packet) : this.deliverSound(packet, repaired),
    });
    const entry = { track, arrivals: new ArrivalLog(), heardUs: clock.nowUs() };
    tracks.set(terms.kind, entry);
    return entry;
  }

  /** Later frames depend on this one, so a correction that would put it before the last only moves it up to that. */
  private deliverFrame(frame: Packet): void {
    this.frameUs = Math.max(frame.capturedUs, this.frameUs + 1);
    this.emit({ video: { ...frame, capturedUs: this.frameUs }, audio: [] }, false);
  }

  private deliverSound(packet: Packet, repaired: boolean): void {
    const { sound } = this;
    if (packet.capturedUs < this.soundEndUs - OVERLAP_US) return;
    if (packet.capturedUs > this.soundEndUs + OVERLAP_US && sound.packets.length > 0) this.flushSound();
    this.soundEndUs = audioEndUs(packet);
    sound.packets.push(packet);
    sound.repaired ||= repaired;
    if (sound.packets.reduce((sum, each) => sum + soundDurationUs(each), 0) >= LEAST_SOUND_US)
      this.flushSound();
  }

  private flushSound(): void {
    const { sound } = this;
    this.emit({ audio: sound.packets.splice(0) }, sound.repaired);
    sound.repaired = false;
  }

  private emit(media: Media, repaired: boolean): void {
    const caller = this.playout.caller();
    if (!caller || caller.epoch !== this.epoch) return;
    const sentUs = Math.round(caller.nowUs - caller.roundTripUs / 2);
    this.bundles$.next({ ...media, seq: 0, epoch: caller.epoch, sentUs, repaired });
  }

  private send(feedback: Uint8Array): void {
    this.pipe.send(writeCompound([], [feedback]));
  }

  private report(): void {
    const nowUs = this.clock.nowUs();
    const tracks = [...this.tracks.values()].map(({ track }) => track);
    const blocks = tracks.flatMap((track) => track.reception.takeBlock(nowUs) ?? []);
    const requests = tracks.flatMap((track) => track.takeReportRequest() ?? []);
    const arrivals = this.feedback.take(this.feedbackSsrc);
    this.pipe.send(writeCompound(blocks, [...requests, ...arrivals.splice(0, 1)]));
    for (const message of arrivals) this.send(message);
  }
}
