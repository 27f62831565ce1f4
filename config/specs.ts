// The words that name sources and sinks. Each parser throws a UsageError that says what it expected.
import { unescape } from 'node:querystring';
import { UsageError } from '../model/errors.js';
import type { Track } from '../model/media.js';

export type SourceSpec =
  | { kind: 'none' | 'test' }
  /** A path, a stable id or a fragment of a name. Empty means the system's default. */
  | { kind: 'device'; name: string }
  | { kind: 'file' | 'url' | 'pipe'; location: string };

export type SinkSpec =
  { kind: 'none' } | { kind: 'usb' } | { kind: 'device' | 'pipe' | 'display'; location: string };

const DEVICE_PREFIX = { camera: 'v4l2', microphone: 'alsa' } as const;
const DEVICE_FORM = { camera: 'v4l2:PATH', microphone: 'alsa:NAME' } as const;
const USB_SINK = { camera: 'uvc', microphone: 'uac' } as const;
const URL_SCHEMES = ['http', 'https', 'rtsp', 'rtsps', 'rtmp', 'rtmps', 'rtp', 'srt', 'tcp', 'udp'];

export const deviceSpec = (track: Track, name: string): string => `${DEVICE_PREFIX[track]}:${name}`;

function split(text: string): [prefix: string | undefined, rest: string] {
  const match = /^([a-z][a-z0-9]*):(.*)$/is.exec(text);
  return match ? [match[1]?.toLowerCase(), match[2] ?? ''] : [undefined, text];
}

export function parseSource(track: Track, text: string): SourceSpec {
  if (text === 'none' || text === 'test') return { kind: text };
  if (text === 'auto') return { kind: 'device', name: '' };
  const [prefix, rest] = split(text);
  if (prefix === 'file' && rest.startsWith('///')) {
    return { kind: 'file', location: unescape(rest.slice(2)) };
  }
  if (rest !== '' && (prefix === 'file' || prefix === 'pipe')) return { kind: prefix, location: rest };
  if (rest !== '' && prefix === DEVICE_PREFIX[track]) return { kind: 'device', name: rest };
  if (prefix && URL_SCHEMES.includes(prefix) && rest.startsWith('//')) return { kind: 'url', location: text };
  if (prefix === undefined && rest !== '') {
    const looksLikeFile = /[/\\]|\.[a-z]\w{1,3}$/i.test(text) && !text.startsWith('/dev/');
    if (looksLikeFile) throw new UsageError(`write file:${text} to play a file`);
    return { kind: 'device', name: text };
  }
  throw new UsageError(
    `expected ${DEVICE_FORM[track]}, part of a device's name, file:PATH, pipe:PATH, a URL, test, auto or none`,
  );
}

export function parseSink(track: Track, text: string): SinkSpec {
  if (text === 'none') return { kind: 'none' };
  if (text === USB_SINK[track]) return { kind: 'usb' };
  const [prefix, location] = split(text);
  if (location !== '' && prefix === 'pipe') return { kind: 'pipe', location };
  if (location !== '' && prefix === DEVICE_PREFIX[track]) return { kind: 'device', location };
  if (location !== '' && prefix === 'display' && track === 'camera') return { kind: 'display', location };
  const display = track === 'camera' ? 'display:DEVICE, ' : '';
  throw new UsageError(`expected ${USB_SINK[track]}, ${DEVICE_FORM[track]}, ${display}pipe:PATH or none`);
}

export function parseHidSink(text: string): SinkSpec {
  const [prefix, location] = split(text);
  if (text === 'none' || text === 'hid') return { kind: text === 'hid' ? 'usb' : text };
  if (prefix === 'pipe' && location !== '') return { kind: 'pipe', location };
  throw new UsageError('expected hid, pipe:PATH or none');
}

export function parseSpeakerSink(text: string): SinkSpec {
  if (!/^(none$|(alsa|pipe):.)/i.test(text)) throw new UsageError('expected alsa:NAME, pipe:PATH or none');
  return parseSink('microphone', text);
}
