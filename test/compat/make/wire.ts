// Each kind of message, with every field set, as the release's bytes and as what it reads from them.
import { join } from 'node:path';
import { hexOf, withHex } from '../hex.js';
import { checkout, exported, keep, keepCopy } from './checkout.js';

const peer = {
  name: 'laptop',
  protocolVersion: 1,
  capabilities: ['bundled-webcam-media', 'mjpeg', 'pcm'],
  version: '0.1.0',
  revision: 'abc1234',
};
const mode = { width: 1280, height: 720, fps: 30 };
const refusal = { type: 'refusal', code: 'busy', detail: 'Somebody else is calling.' };
const packet = (data, more = {}) => ({
  data: Buffer.from(data),
  capturedUs: 5_000_000_001,
  enqueuedUs: 5_000_000_002,
  ...more,
});
const bundle = (more) => ({
  type: 'bundle',
  bundle: { seq: 7, epoch: 2, sentUs: 5_000_000_003, audio: [], ...more },
});
const report = {
  mode: 'mic-only',
  cameraOn: true,
  microphoneOn: true,
  drops: { 'video.superseded': 3 },
  camera: 'Desk Camera',
  microphone: 'Headset',
  stages: { uplink: 'streaming' },
  transitions: [{ stage: 'uplink', from: 'dialing', state: 'streaming', reason: 'Ready.', at: 1.7e12 }],
};
const input = (what) => ({ type: 'input', seenUs: 6_000_000_001, input: what });

const CLIENT_MESSAGES = [
  { type: 'hello', peer, clientId: 'laptop-1', attempt: 3, takeOver: true },
  bundle({ video: packet('jpeg'), audio: [packet('pcm1'), packet('pcm2')], headroomUs: 40_000 }),
  bundle({ video: packet('h264', { codec: 'h264', key: true, number: 9 }), quiet: true }),
  bundle({ video: packet('vp8', { codec: 'vp8', number: 10 }), audio: [packet('opus', { codec: 'opus' })] }),
  bundle({ padding: Buffer.alloc(4) }),
  { type: 'pong', relayUs: 6_000_000_001, clientUs: 5_000_000_004, epoch: 2, report },
  { type: 'goodbye' },
];
const RELAY_MESSAGES = [
  { type: 'welcome', peer: { ...peer, name: 'office' }, mode },
  refusal,
  { type: 'ping', relayUs: 6_000_000_001, roundTripUs: 23_000, health: 'flowing', detail: 'All is well.' },
  { type: 'ready' },
  { type: 'ack', seq: 7 },
  { type: 'demand', mode, watching: true, listening: false },
  { type: 'demand', mode, watching: false, listening: true },
  { type: 'feedback', keyFrame: true, maxFps: 15 },
];
const SEAT_REQUESTS = [
  ...['speaker', 'feed-1', 'feed-2', 'input'].map((facility) => ({ type: 'open', facility })),
  { type: 'beat', seenUs: 6_000_000_001 },
  ...['key', 'button'].map((kind) => input({ kind, code: 4, down: true })),
  ...['move', 'point', 'wheel'].map((kind) => input({ kind, x: 0.25, y: 0.75 })),
  input({ kind: 'paste', text: 'Grüße', layout: 'de' }),
  input({ kind: 'release' }),
  { type: 'ack', seq: 11 },
];
const SEAT_EVENTS = [
  { type: 'ping', relayUs: 6_000_000_001 },
  { type: 'media', seq: 11, data: Buffer.from('jpeg'), capturedUs: 6_000_000_002 },
  { type: 'notice', state: 'live', detail: 'The feed is live.' },
  { type: 'pasted', typed: 3, total: 5, ended: true, error: 'It was cancelled.' },
  refusal,
];

const samples = (messages, encode, decode) =>
  messages.map((message) => ({ hex: hexOf(encode(message)), meaning: withHex(decode(encode(message))) }));

export async function make() {
  const call = await exported('codec');
  const seat = await exported('seatCodec');
  const Cutter = await exported('Cutter');
  const hello = call.encodeClient(CLIENT_MESSAGES[0]);
  keepCopy('surface/farcam.proto', join(checkout, 'transport/farcam.proto'));
  keep('wire.json', {
    paths: [(await exported('callMethod')).path, (await exported('seatMethod')).path],
    ClientMessage: samples(CLIENT_MESSAGES, call.encodeClient, call.decodeClient),
    RelayMessage: samples(RELAY_MESSAGES, call.encodeRelay, call.decodeRelay),
    SeatRequest: samples(SEAT_REQUESTS, seat.encodeClient, seat.decodeClient),
    SeatEvent: samples(SEAT_EVENTS, seat.encodeRelay, seat.decodeRelay),
    helloOverNats: { hex: hexOf(hello), pieceBytes: 32, pieces: new Cutter().cut(hello, 32).map(hexOf) },
  });
}
