// The words that name sources and sinks. Each parser throws a UsageError that says what it expected.
import { unescape } from 'node:querystring';
import { UsageError } from '../../model/errors.js';
import type { Track } from '../../model/media.js';
import { withoutSecrets } from '../secrets.js';
import { withEscapedLogin } from '../net/url-parts.js';

export type SourceSpec =
  | { kind: 'none' | 'test' | 'desktop' | 'robot' }
  /** A path, a stable id or a fragment of a name. Empty means the system's default. */
  | { kind: 'device'; name: string }
  | { kind: 'file' | 'url' | 'pipe'; location: string };

export type SinkSpec =
  | { kind: 'none' }
  | { kind: 'usb' }
  | { kind: 'desktop' }
  | { kind: 'device' | 'pipe' | 'display'; location: string };

/** The stand-in host. It has a prefix, since a bare word is part of a device's name. */
export const TEST_DESKTOP = 'test:desktop';
/** The stimulus as a scene, which the demo shows. Its sound is that of `test`. */
export const TEST_ROBOT = 'test:robot';

const DEVICE_PREFIX = { camera: 'v4l2', microphone: 'alsa' } as const;
const DEVICE_FORM = { camera: 'v4l2:PATH', microphone: 'alsa:NAME' } as const;
const USB_SINK = { camera: 'uvc', microphone: 'uac' } as const;
const URL_SCHEMES = ['http', 'https', 'rtsp', 'rtsps', 'rtmp', 'rtmps', 'rtp', 'srt', 'tcp', 'udp'];

export const deviceSpec = (track: Track, name: string): string => `${DEVICE_PREFIX[track]}:${name}`;

function split(text: string): [prefix: string | undefined, rest: string] {
  const match = /^([a-z][a-z0-9]*):(.*)$/is.exec(text);
  return match ? [match[1]?.toLowerCase(), match[2] ?? ''] : [undefined, text];
}

/** Names the mistake in what is nearly a source or a sink. */
function refuseNearMiss(track: Track, text: string, use: 'source' | 'sink'): void {
  const [prefix, rest] = split(text);
  const other = track === 'camera' ? 'microphone' : 'camera';
  const source = use === 'source';
  const misses: [holds: boolean, cause: string][] = [
    [prefix === DEVICE_PREFIX[other], `${prefix}: is for a ${other}. Write ${DEVICE_FORM[track]}`],
    [track === 'microphone' && /^(plug)?hw:/.test(text), `write alsa:${text}`],
    [!source && track === 'camera' && text.startsWith('/dev/video'), `write v4l2:${text}`],
    [!source && track === 'camera' && /^\/dev\/(fb|dri)/.test(text), `write display:${text}`],
    [
      !source && text.toLowerCase() === USB_SINK[other],
      `that is the gadget's ${other}. Write ${USB_SINK[track]}`,
    ],
    [source && /^[a-z]:[\\/]/i.test(text), `write file:${text} to play a file`],
    [source && rest.startsWith('//') && !!prefix, `${prefix}:// is not one of ${URL_SCHEMES.join(', ')}`],
    [
      source && /^([^/\s]*@|\d+(\.\d+){3}[:/])/.test(text) && /[/:]/.test(text),
      'a URL must begin with its scheme, such as rtsp://',
    ],
  ];
  const cause = misses.find(([holds]) => holds)?.[1];
  if (cause) throw new UsageError(cause);
}

export function parseSource(track: Track, text: string): SourceSpec {
  if (text.toLowerCase() === 'none') return { kind: 'none' };
  // In any other case, these two are part of a device's name.
  if (text === 'test') return { kind: text };
  if (text === TEST_DESKTOP) return { kind: 'desktop' };
  if (text === TEST_ROBOT) return { kind: 'robot' };
  if (text === 'auto') return { kind: 'device', name: '' };
  const [prefix, rest] = split(text);
  if (prefix === 'file' && rest.startsWith('///')) {
    return { kind: 'file', location: unescape(rest.slice(2)) };
  }
  if (rest !== '' && (prefix === 'file' || prefix === 'pipe')) return { kind: prefix, location: rest };
  if (rest !== '' && prefix === DEVICE_PREFIX[track]) return { kind: 'device', name: rest };
  if (prefix && URL_SCHEMES.includes(prefix) && rest.startsWith('//'))
    return { kind: 'url', location: withEscapedLogin(text) };
  refuseNearMiss(track, text, 'source');
  if (prefix === undefined && rest !== '') {
    const looksLikeFile = /[/\\]|\.[a-z]\w{1,3}$/i.test(text) && !text.startsWith('/dev/');
    if (looksLikeFile) throw new UsageError(`write file:${withoutSecrets(text)} to play a file`);
    return { kind: 'device', name: text };
  }
  throw new UsageError(
    `expected ${DEVICE_FORM[track]}, part of a device's name, file:PATH, pipe:PATH, a URL, test, ${TEST_ROBOT}, ${TEST_DESKTOP}, auto or none`,
  );
}

export function parseSink(track: Track, text: string): SinkSpec {
  if (text.toLowerCase() === 'none') return { kind: 'none' };
  if (text.toLowerCase() === USB_SINK[track]) return { kind: 'usb' };
  const [prefix, location] = split(text);
  if (location !== '' && prefix === 'pipe') return { kind: 'pipe', location };
  if (location !== '' && prefix === DEVICE_PREFIX[track]) return { kind: 'device', location };
  if (location !== '' && prefix === 'display' && track === 'camera') return { kind: 'display', location };
  refuseNearMiss(track, text, 'sink');
  const display = track === 'camera' ? 'display:DEVICE, ' : '';
  throw new UsageError(`expected ${USB_SINK[track]}, ${DEVICE_FORM[track]}, ${display}pipe:PATH or none`);
}

export function parseHidSink(text: string): SinkSpec {
  const [prefix, location] = split(text);
  const word = text.toLowerCase();
  if (word === 'none' || word === 'hid') return { kind: word === 'hid' ? 'usb' : word };
  if (prefix === 'pipe' && location !== '') return { kind: 'pipe', location };
  if (text === TEST_DESKTOP) return { kind: 'desktop' };
  throw new UsageError(`expected hid, pipe:PATH, ${TEST_DESKTOP} or none`);
}

export function parseSpeakerSink(text: string): SinkSpec {
  if (!/^(none$|(alsa|pipe):.)/i.test(text)) throw new UsageError('expected alsa:NAME, pipe:PATH or none');
  return parseSink('microphone', text);
}
