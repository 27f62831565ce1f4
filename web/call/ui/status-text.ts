// The call's status in plain words. That the host gets something is said only on the relay's word.
import type { Client } from '../../../actors/client/client.js';
import type { UplinkStage } from '../../../actors/client/uplink/uplink-stage.js';
import { parseMode } from '../../../config/settings/mode.js';
import type { Compression } from '../../../model/codecs.js';
import { TRACKS, type Size, type Track } from '../../../model/media.js';
import type { Tone } from '../../common/health-colours.js';
import type { FeedView } from '../host/feed-view.js';
import type { SentPicture } from '../webrtc/tracks-meter.js';

export type Status = ReturnType<Client['status']> & Partial<ReturnType<UplinkStage['facts']>['status']>;

/** `off` is the user's choice. `failed` is a device that is wanted and cannot be had. */
export type Devices = Record<Track, 'on' | 'off' | 'failed'>;

export interface CallFacts {
  status: Status;
  devices: Devices;
  /** The picture that WebRTC sends, of which the uplink knows nothing. */
  overUdp: SentPicture | undefined;
}

export const isConnected = ({ connected }: Status): boolean => connected ?? false;

export const hostSees = ({ status, devices }: CallFacts): boolean =>
  devices.camera === 'on' && status.host_watching === true && (status.received?.fps ?? 0) > 0;

function shortageInWords({ short_of_cpu: ends = [] }: Status): string | undefined {
  if (ends.includes('client'))
    return `This computer is short of CPU${ends.includes('relay') ? ', and so is the relay' : ''}. Close other programs, or lower the quality in Settings.`;
  return ends.includes('relay') ? 'The relay is short of CPU. Lower the quality in Settings.' : undefined;
}

export function linkInWords({
  status,
  devices,
  overUdp,
}: CallFacts): [tone: Tone, headline: string, detail: string] {
  const { health, detail, quality_step: step, received } = status;
  if (!isConnected(status))
    return ['bad', 'Reconnecting', 'The connection was lost. This page keeps trying.'];
  if (!received && health !== 'starting') return ['bad', 'No answer', 'The relay has stopped answering.'];
  const failed = TRACKS.filter((track) => devices[track] === 'failed');
  if (failed.length > 0) return ['bad', `No ${failed.join(' or ')}`, detail];
  const idle = devices.microphone === 'off' && (devices.camera === 'off' || !status.host_watching);
  // An idle call is not called delayed, since the relay's delay is left over from the last media.
  if (idle && received && ['starting', 'lagging'].includes(health))
    return ['idle', 'Connected', 'You are sending nothing.'];
  if (health === 'starting') return ['idle', 'Starting', detail];
  if (['stale', 'healing', 'failed'].includes(health)) return ['bad', 'Interrupted', detail];
  const cause = shortageInWords(status);
  if (health === 'lagging') return ['warn', 'Delayed', cause ?? detail];
  const reduced = status.path === 'udp' ? overUdp?.reduced : step === 'smaller' || step === 'fewer-frames';
  if (reduced && devices.camera === 'on')
    return ['warn', 'Slow connection', cause ?? 'The picture is reduced so that your voice stays clear.'];
  if (health === 'dropping') return ['warn', 'Unsteady', cause ?? 'A little of the call is being lost.'];
  return ['good', 'Good connection', detail];
}

export function hostInWords(facts: CallFacts): string {
  const { status, devices } = facts;
  const { received, host_watching: watching, host_listening: listening } = status;
  if (!received) return 'The host may not see or hear you.';
  const sees = hostSees(facts);
  const hears = devices.microphone === 'on' && listening && received.sound && status.gain !== 0;
  if (sees && hears) return 'The host sees and hears you.';
  const unseen =
    devices.camera === 'off'
      ? 'Your camera is off.'
      : watching
        ? 'It gets no picture.'
        : 'Its camera is not in use.';
  const unheard =
    devices.microphone === 'off'
      ? 'You are muted.'
      : listening
        ? 'It gets no sound.'
        : 'Its microphone is not in use.';
  if (sees) return `The host sees you. ${unheard}`;
  if (hears) return `The host hears you. ${unseen}`;
  if (!watching && !listening) return 'No app on the host is using your camera or microphone.';
  return 'The host cannot see or hear you.';
}

/** What a browser without encoders costs where UDP is blocked. Empty if it has them. */
export function fallbackInWords({ offered }: Compression): string {
  if (!offered.includes('h264') && !offered.includes('vp8'))
    return 'This browser has no video encoder for TCP. Where UDP is blocked it sends JPEGs, which need a fast connection.';
  if (!offered.includes('opus'))
    return 'This browser has no Opus encoder for TCP. Where UDP is blocked, your sound takes 1.5 Mbit/s.';
  return '';
}

type Figures = Record<string, string>;

const UNKNOWN = 'Not known';
const VIA = {
  direct: 'direct',
  turn: 'through TURN',
  gateway: 'through the gateway',
  broker: 'through the broker',
};
const CODECS: Record<string, string> = { h264: 'H.264', vp8: 'VP8', mjpeg: 'JPEG' };

const inMs = (ms: number | null | undefined): string =>
  typeof ms === 'number' ? `${Math.round(ms)} ms` : UNKNOWN;
const sizeOf = ({ width, height }: Size): string => `${width}×${height}`;

function skewInWords(skewMs: number | null | undefined): string {
  if (typeof skewMs !== 'number') return UNKNOWN;
  return Math.round(skewMs) === 0
    ? 'Exact'
    : `Sound ${inMs(Math.abs(skewMs))} ${skewMs > 0 ? 'late' : 'early'}`;
}

export function figuresOut({ status, overUdp }: CallFacts): Figures {
  const { received, path, sent_mode: mode } = status;
  const size = path === 'udp' ? overUdp : mode && parseMode(mode);
  const loss = received?.loss_percent;
  const picture = received?.fps
    ? `${size ? `${sizeOf(size)}, ` : ''}${Math.round(received.fps)} fps`
    : 'None';
  return {
    Path: isConnected(status) ? `${path === 'udp' ? 'UDP' : 'TCP'}, ${VIA[status.via ?? 'direct']}` : 'None',
    'Round trip': inMs(received && status.round_trip_ms),
    Delay: inMs(received?.delay_ms),
    Loss:
      typeof loss === 'number'
        ? `${loss.toFixed(1)}% of packets`
        : received && path !== 'udp'
          ? 'Hidden by TCP'
          : UNKNOWN,
    'Lip sync': skewInWords(received?.skew_ms),
    Picture: received ? picture : UNKNOWN,
    Sound: received ? (received.sound ? 'Arriving' : 'None') : UNKNOWN,
  };
}

export function figuresBack(view: FeedView | undefined): Figures {
  if (!view) return {};
  if (view.trouble) return { Screen: 'None' };
  const { fps, codec, path, ...size } = view.figures();
  return {
    Screen: `${sizeOf(size)}, ${Math.round(fps) > 0 ? `${Math.round(fps)} fps` : 'still'}`,
    'Sent as': `${CODECS[codec] ?? codec} by ${path.toUpperCase()}`,
  };
}
