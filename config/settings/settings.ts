// Every setting, once. Its key gives its flag (--video-out), variable (FARCAM_VIDEO_OUT) and name in the file.
import { homedir } from 'node:os';
import { join } from 'node:path';
import type * as z from 'zod';
import { parseAddress, parseSiteUrl, parseTarget } from '../net/address.js';
import { expandHome } from '../home.js';
import { RELAY_SETTINGS } from './relay-settings.js';
import { parseSpeakerSink } from './specs.js';
import {
  between,
  commandKinds,
  gain,
  name,
  natsUrl,
  layoutName,
  oneOf,
  onOff,
  parsed,
  path,
  pathOrUrl,
  quality,
  sink,
  source,
  trustedProxies,
  type Setting,
} from './values.js';

export const SETTINGS = {
  ...RELAY_SETTINGS,

  to: {
    schema: parsed(parseTarget),
    placeholder: 'RELAY',
    help: 'the relay to call: HOST:PORT, https://GATEWAY/NAME or nats://HOST:PORT/NAME',
    fallback: '127.0.0.1:50051',
  },
  credential: {
    schema: path,
    placeholder: 'FILE',
    help: 'the file from "farcam pair", for a relay that uses TLS',
  },
  camera: {
    schema: source('camera'),
    placeholder: 'SOURCE',
    help: 'v4l2:PATH, part of a name, file:PATH, a URL, pipe:PATH, test, auto or none (default: the last choice)',
  },
  mic: {
    schema: source('microphone'),
    placeholder: 'SOURCE',
    help: 'alsa:NAME, part of a name, file:PATH, a URL, pipe:PATH, test, auto or none (default: the last choice)',
  },
  remoteSources: {
    schema: oneOf('devices', 'any'),
    placeholder: 'KIND',
    help: 'what a command may choose as camera or microphone: devices, or any for files, pipes and URLs too',
    fallback: 'devices',
  },
  quality: {
    schema: quality,
    placeholder: 'WxH@FPS',
    help: "what to ask of the camera, or auto for the relay's mode (default: the last choice)",
  },
  gain: { schema: gain, placeholder: 'FACTOR', help: 'microphone gain, 0 to 4 (default: the last choice)' },
  codec: {
    schema: oneOf('auto', 'mjpeg', 'h264'),
    placeholder: 'CODEC',
    help: 'mjpeg, h264, or auto for MJPEG while the link carries it',
    fallback: 'auto',
  },
  transport: {
    schema: oneOf('auto', 'udp', 'tcp'),
    placeholder: 'KIND',
    help: 'how media travels: udp, tcp, or auto for UDP wherever it helps and works',
    fallback: 'auto',
  },
  lowLatency: {
    schema: onOff,
    help: 'send sound without waiting for a frame, and keep the least margin',
    fallback: 'false',
  },
  speaker: {
    schema: sink(parseSpeakerSink),
    placeholder: 'SINK',
    help: "where to play the host's sound: alsa:NAME or pipe:PATH",
  },
  layout: {
    schema: layoutName,
    placeholder: 'LAYOUT',
    help: "the host's layout, such as fr or de(mac), in place of the one that the relay keeps",
  },
  strict: { schema: onOff, help: 'exit with code 2 if a device cannot be started', fallback: 'false' },
  cameraOnDemand: {
    schema: onOff,
    help: 'keep the camera closed while the host is not watching',
    fallback: 'false',
  },
  keepMute: {
    schema: onOff,
    help: 'keep a mute and a paused camera after a clean exit too, as a service must',
    fallback: 'false',
  },
  takeOver: { schema: onOff, help: "replace another client's call", fallback: 'false' },
  loop: { schema: onOff, help: 'play files again when they end', fallback: 'false' },
  seconds: { schema: between(0.1, 2_000_000), placeholder: 'N', help: 'end the call after this long' },

  input: {
    schema: pathOrUrl,
    placeholder: 'FILE',
    help: 'a media file or URL to send instead of the test pattern',
  },
  out: {
    schema: path,
    placeholder: 'DIR',
    help: 'where to put recordings and reports',
    fallback: 'farcam-out',
  },

  name: { schema: name, placeholder: 'NAME', help: 'the name on NATS (default: relay, or client)' },
  nats: { schema: natsUrl, placeholder: 'URL', help: 'the NATS broker for commands, states and statistics' },
  natsCreds: { schema: path, placeholder: 'FILE', help: 'a .creds file or an NKey seed for the broker' },
  natsCa: { schema: path, placeholder: 'FILE', help: "the authority of the broker's certificate" },
  natsCert: { schema: path, placeholder: 'FILE', help: 'a certificate to show the broker' },
  natsKey: { schema: path, placeholder: 'FILE', help: 'its key, if that is in another file' },
  natsCalls: {
    schema: oneOf('any', 'paired', 'off'),
    placeholder: 'WHO',
    help: 'who may call through the broker: any, paired for paired callers by a gateway, or off (default: paired wherever callers need pairing, or else any)',
  },
  natsCommands: {
    schema: commandKinds,
    placeholder: 'KINDS',
    help: 'what the broker may command: all, none, or some of status, recovery, watch, play and change (default: status,recovery behind a gateway, or else all)',
  },
  http: {
    schema: parsed(parseAddress),
    placeholder: 'HOST:PORT',
    help: 'where to serve web pages, metrics and health',
  },
  httpCert: {
    schema: path,
    placeholder: 'FILE',
    help: "your own certificate for --http (default: the relay's)",
  },
  httpKey: { schema: path, placeholder: 'FILE', help: 'its key, if that is in another file' },
  publicUrl: {
    schema: parsed(parseSiteUrl),
    placeholder: 'URL',
    help: 'where browsers reach --http through a proxy, such as https://farcam.example.org',
  },
  trustedProxy: {
    schema: trustedProxies,
    placeholder: 'ADDRESS',
    help: 'proxies whose X-Forwarded-For is believed, as addresses or ranges (default: loopback)',
  },
  gateway: {
    schema: parsed(parseSiteUrl),
    placeholder: 'URL',
    help: 'the gateway that this relay is reached through',
  },
  turn: {
    schema: parsed(parseAddress),
    placeholder: 'HOST:PORT',
    help: "the TURN server for a gateway's callers (default: port 3478 at --public-url)",
  },
  turnSecretFile: {
    schema: path,
    placeholder: 'FILE',
    help: 'the secret that a gateway shares with that server; without it, callers get none',
  },
  tls: { schema: onOff, help: 'require TLS and credentials on loopback too', fallback: 'false' },
  logFormat: { schema: oneOf('text', 'json'), placeholder: 'FORMAT', help: 'text or json', fallback: 'text' },
  stateDir: {
    schema: path,
    placeholder: 'DIR',
    help: 'where choices, calibration and pairings are kept (default: ~/.local/state/farcam)',
  },
  logLevel: {
    schema: oneOf('debug', 'info', 'warn', 'error'),
    placeholder: 'LEVEL',
    help: 'debug, info, warn or error',
    fallback: 'info',
  },
} as const satisfies Record<string, Setting>;

export type SettingKey = keyof typeof SETTINGS;

export const NATS_KEYS = ['nats', 'natsCreds', 'natsCa', 'natsCert', 'natsKey'] as const;
/** What every command that keeps running takes. */
export const RUNTIME_KEYS = [
  ...NATS_KEYS,
  'name',
  'http',
  'httpCert',
  'httpKey',
  'publicUrl',
  'trustedProxy',
  'tls',
  'stateDir',
  'logLevel',
  'logFormat',
] as const;

export type Settings = {
  [K in SettingKey]:
    | z.output<(typeof SETTINGS)[K]['schema']>
    | ((typeof SETTINGS)[K] extends { fallback: string } ? never : undefined);
};

export type Environment = Record<string, string | undefined>;

export const dashed = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
export const variableOf = (key: string): string => `FARCAM_${dashed(key).replaceAll('-', '_').toUpperCase()}`;

export const defaultStateDir = (env: Environment): string =>
  expandHome(join(env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'farcam'));

export const defaultSettingsFile = (env: Environment): string =>
  join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'farcam', 'settings.toml');
