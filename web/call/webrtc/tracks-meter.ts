/**
 * Goal: whether a WebRTC connection still works both ways, from the browser's statistics alone.
 *
 * The relay reports twenty times a second, so any pause in what arrives is a silence. It reports on a track only
 * when more of it has come, so media that leaves without such a report is a silence too.
 *
 * Rejected: the connection's own state, which takes seconds to notice.
 */
import type { PathReading } from '../../../model/paths/datagrams.js';
import type { VideoMode } from '../../../model/media.js';

const FIGURES_US = 3_000_000;

/** Running totals. */
interface Totals {
  atUs: number;
  bytesSent: number;
  bytesReceived: number;
  packetsSent: number;
  packetsLost: number;
  repairs: number;
  /** Frames and packets of sound, without padding. */
  mediaSent: number;
  /** It changes with each report on a track, and with each answer to a check of the connection. */
  confirmations: number;
  roundTripUs: number;
}

export interface SentPicture extends VideoMode {
  /** The link is too slow for the whole picture. */
  reduced: boolean;
}

type Stats = Partial<Record<string, number | string | boolean>>;

const sum = (stats: Stats[], key: string): number =>
  stats.reduce((total, each) => total + Number(each[key] ?? 0), 0);

export class TracksMeter {
  /** Undefined while no frames are sent. */
  picture: SentPicture | undefined;
  usesTurn = false;
  private readonly history: Totals[] = [];
  private heardUs = -Infinity;
  private unconfirmedUs = 0;

  read(report: RTCStatsReport, nowUs: number): PathReading {
    const { history } = this;
    const now = this.totalsOf([...report.values()] as Stats[], nowUs);
    const last = history.at(-1) ?? now;
    history.push(now);
    while (nowUs - history[0]!.atUs > FIGURES_US) history.shift();
    const first = history[0]!;
    const responsive = now.bytesReceived !== last.bytesReceived;
    if (responsive) this.heardUs = nowUs;
    if (now.confirmations !== last.confirmations) this.unconfirmedUs = 0;
    // A page that was held up has not seen the link fail for that long.
    else if (now.mediaSent !== last.mediaSent) this.unconfirmedUs += Math.min(nowUs - last.atUs, 150_000);
    const packets = now.packetsSent - first.packetsSent;
    return {
      silentUs: Math.max(nowUs - this.heardUs, this.unconfirmedUs - now.roundTripUs),
      responsive,
      roundTripUs: now.roundTripUs,
      loss: packets > 0 ? Math.max(0, now.packetsLost - first.packetsLost) / packets : 0,
      repairs: now.repairs,
      bitsPerSecond:
        nowUs > first.atUs ? (8e6 * (now.bytesSent - first.bytesSent)) / (nowUs - first.atUs) : 0,
    };
  }

  private totalsOf(all: Stats[], atUs: number): Totals {
    const ofType = (wanted: string) => all.filter(({ type }) => type === wanted);
    const pairs = ofType('candidate-pair');
    const sent = ofType('outbound-rtp');
    const reported = ofType('remote-inbound-rtp');
    const video = sent.filter(({ kind }) => kind === 'video');
    const audio = sent.filter(({ kind }) => kind === 'audio');
    const width = sum(video, 'frameWidth');
    const height = sum(video, 'frameHeight');
    const fps = Math.round(sum(video, 'framesPerSecond'));
    const reduced = video[0]?.qualityLimitationReason === 'bandwidth';
    this.picture = fps > 0 ? { width, height, fps, reduced } : undefined;
    // Firefox marks the pair in use, and the others name it in their transport.
    const named = ofType('transport')[0]?.selectedCandidatePairId;
    const used = pairs.find(({ id, selected }) => selected === true || id === named);
    const ends = all.filter(({ id }) => id === used?.localCandidateId || id === used?.remoteCandidateId);
    this.usesTurn = ends.some(
      ({ candidateType, relayProtocol }) => candidateType === 'relay' || relayProtocol,
    );
    return {
      atUs,
      bytesSent: sum(pairs, 'bytesSent'),
      bytesReceived: sum(pairs, 'bytesReceived'),
      packetsSent: sum(sent, 'packetsSent'),
      packetsLost: sum(reported, 'packetsLost'),
      repairs: sum(sent, 'retransmittedPacketsSent'),
      mediaSent: sum(video, 'framesSent') + sum(audio, 'packetsSent'),
      confirmations: sum(reported, 'timestamp') + sum(pairs, 'responsesReceived'),
      roundTripUs: 1e6 * Number(pairs.find(({ nominated }) => nominated)?.currentRoundTripTime ?? 0),
    };
  }
}
