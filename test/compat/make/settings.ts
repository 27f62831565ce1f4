// A settings file with every key, and what the release reads from it, from its variables and from nothing.
import assert from 'node:assert/strict';
import { stringify } from 'smol-toml';
import { temporaryFolder } from '../../support/suite.js';
import { exported, keep, release } from './checkout.js';

/** None is a default, so a key that is ignored shows. */
const FILE = {
  listen: '0.0.0.0:50052',
  'video-out': 'v4l2:/dev/video42',
  'audio-out': 'alsa:hw:Loopback,0',
  mode: '1920x1080@25',
  record: '/srv/farcam/call.mkv',
  'record-dir': '/srv/farcam/recordings',
  'max-pending-sidecars': 4,
  'audio-offset-ms': 12.5,
  'video-offset-ms': -20,
  'blind-heal': true,
  'audio-buffer-ms': 200,
  'audio-latency-ms': 60,
  'speaker-in': 'uac',
  feed1: 'v4l2:/dev/video2',
  feed2: 'Capture Stick',
  'feed-mode': '640x360@15',
  'power-unit': 'capture-power.service',
  'hid-out': 'hid',
  'paste-rate': 25,
  gadget: 'desk',
  udc: 'fe980000.usb',
  uac: 1,
  'usb-packet-bytes': 3072,
  'usb-label': 'Desk Camera',
  to: 'nats://broker.example:4222/office',
  credential: '/etc/farcam/laptop.farcam.json',
  camera: 'rtsp://camera.example/stream/main',
  mic: 'alsa:hw:Headset,0',
  quality: '640x480@20',
  gain: 1.5,
  codec: 'h264',
  'low-latency': true,
  speaker: 'pipe:/run/farcam/speaker',
  layout: 'de',
  strict: true,
  'camera-on-demand': true,
  'take-over': true,
  loop: true,
  seconds: 90,
  input: '/srv/farcam/clip.mp4',
  out: '/srv/farcam/out',
  name: 'office',
  nats: 'tls://one.example:4222,tls://two.example:4222',
  'nats-creds': '/etc/farcam/office.creds',
  'nats-ca': '/etc/farcam/broker-ca.pem',
  'nats-cert': '/etc/farcam/office.pem',
  'nats-key': '/etc/farcam/office.key',
  http: '[::]:8443',
  'http-cert': '/etc/farcam/site.pem',
  'http-key': '/etc/farcam/site.key',
  tls: true,
  'log-format': 'json',
  'state-dir': '/var/lib/farcam',
  'log-level': 'debug',
  'udp-port': 50053,
  'ice-server': 'stun:stun.example:3478',
  slate: '/etc/farcam/slate.png',
  'usb-mouse': 'absolute',
  transport: 'tcp',
  'nats-calls': 'off',
  'public-url': 'https://relay.example',
  'trusted-proxy': '192.0.2.0/24',
  gateway: 'https://gateway.example',
  turn: 'turn.example:3479',
  'turn-secret-file': '/etc/farcam/turn.secret',
};

const LESAVKA = [
  {
    LESAVKA_MIC_SOURCE: 'hw:1,0',
    LESAVKA_MIC_GAIN: '2',
    LESAVKA_CAM_WIDTH: '640',
    LESAVKA_CAM_HEIGHT: '360',
    LESAVKA_CAM_FPS: '20',
    LESAVKA_REQUIRE_EXPLICIT_MEDIA_SOURCES: '1',
    LESAVKA_UVC_MODE: '1920x1080@20',
    LESAVKA_UAC_DEV: 'hw:UAC2Gadget,0',
    LESAVKA_UAC_BUFFER_TIME_US: '150000',
    LESAVKA_UAC_LATENCY_TIME_US: '50000',
    LESAVKA_UPSTREAM_BLIND_HEAL: '1',
    LESAVKA_CAPTURE_POWER_UNIT: 'relay.service',
    LESAVKA_UPSTREAM_AUDIO_PLAYOUT_OFFSET_US: '-45000',
    LESAVKA_UPSTREAM_VIDEO_PLAYOUT_OFFSET_US: '135000',
  },
  { LESAVKA_UVC_WIDTH: '800', LESAVKA_UVC_HEIGHT: '600', LESAVKA_UVC_FPS: '10' },
];

export async function make() {
  const keys = Object.keys(await exported('SETTINGS'));
  const dashed = await exported('dashed');
  const variableOf = await exported('variableOf');
  const resolveSettings = await exported('resolveSettings');
  assert.deepEqual(Object.keys(FILE).sort(), keys.map(dashed).sort(), 'Give every setting a value above.');
  const read = (env) => {
    const settings = resolveSettings(keys, {}, { XDG_CONFIG_HOME: temporaryFolder(), ...env });
    return Object.fromEntries(settings.map(({ key, parsed }) => [dashed(key), parsed]));
  };
  keep('settings.toml', stringify({ version: 1, ...FILE }));
  const variables = Object.fromEntries(keys.map((key) => [variableOf(key), String(FILE[dashed(key)])]));
  keep('surface/settings.json', {
    fromFile: read({ FARCAM_CONFIG: release.path('settings.toml') }),
    fromVariables: [{}, variables, ...LESAVKA].map((env) => ({ env, settings: read(env) })),
  });
}
