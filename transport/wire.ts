// Converts between the protobuf messages and the stages' own. Text from a peer is made printable here.
import type { ClientMessage, ClientReport, Peer, Ping, RelayMessage, Unreadable } from '../model/link.js';
import type { Refusal, RefusalCode } from '../model/link.js';
import type { Bundle, Codec, Health, Packet } from '../model/media.js';
import { rounded } from '../model/basics/numbers.js';
import type { SeatEvent } from '../model/seat.js';
import type { Deed } from '../model/watchers.js';
import type * as WireBundle from './generated/farcam/v1/Bundle.js';
import type * as Client from './generated/farcam/v1/ClientMessage.js';
import type { ClientReport__Output } from './generated/farcam/v1/ClientReport.js';
import type * as Wire from './generated/farcam/v1/Packet.js';
import type { Peer__Output } from './generated/farcam/v1/Peer.js';
import type { Ping__Output } from './generated/farcam/v1/Ping.js';
import type { Refusal__Output } from './generated/farcam/v1/Refusal.js';
import type * as Relay from './generated/farcam/v1/RelayMessage.js';

export const MALFORMED: Unreadable = { type: 'unreadable', reason: 'malformed' };
const MAX_LIST = 64;
const MAX_STAGES = 16;

export const text = (value: string, length = 64): string => value.slice(0, length).replace(/\p{C}/gu, '?');

const peerFromWire = (peer: Peer__Output): Peer => ({
  name: text(peer.name),
  protocolVersion: peer.protocolVersion,
  capabilities: peer.capabilities.slice(0, MAX_LIST).map((capability) => text(capability)),
  version: text(peer.version),
  revision: text(peer.revision),
});

const CODECS = { h264: 'H264', vp8: 'VP8', opus: 'OPUS' } as const;

const packetToWire = (packet: Packet): Wire.Packet =>
  packet.codec ? { ...packet, codec: CODECS[packet.codec] } : (packet as Wire.Packet);

/** A codec that this version does not know comes as its number, and is refused with the bundle. */
const packetFromWire = ({ codec, data, capturedUs, enqueuedUs, key, number }: Wire.Packet__Output): Packet =>
  codec === 'PLAIN'
    ? { data, capturedUs, enqueuedUs }
    : { data, capturedUs, enqueuedUs, key, number, codec: String(codec).toLowerCase() as Codec };

const bundleToWire = (bundle: Bundle): WireBundle.Bundle => ({
  ...bundle,
  video: bundle.video && packetToWire(bundle.video),
  audio: bundle.audio.map(packetToWire),
});

export const bundleFromWire = (bundle: WireBundle.Bundle__Output): Bundle => ({
  ...bundle,
  video: bundle.video ? packetFromWire(bundle.video) : undefined,
  audio: bundle.audio.map(packetFromWire),
});

function pingToWire({ reception, ...ping }: Ping): object {
  if (!reception) return ping;
  const { fps, sound, delay_ms: delayMs, skew_ms: skewMs, loss_percent: lossPercent } = reception;
  return { ...ping, reception: { fps, sound, delayMs, skewMs, lossPercent } };
}

/** A message's `type` is the name of its field in the .proto. The writer passes over keys that it does not know, and nulls. */
export function toWire(message: ClientMessage | RelayMessage | Exclude<SeatEvent, { type: 'ping' }>): object {
  if (message.type === 'bundle') return { bundle: bundleToWire(message.bundle) };
  return { [message.type]: message.type === 'ping' ? pingToWire(message) : message };
}

/** At most `most` of a map's entries, with printable keys. */
const entriesOf = <Value>(map: Record<string, Value>, most: number): [string, Value][] =>
  Object.entries(map)
    .slice(0, most)
    .map(([key, value]) => [text(key), value]);

const reportFromWire = ({
  mode,
  stages,
  transitions,
  drops,
  shortOfCpu,
  ...report
}: ClientReport__Output): ClientReport => ({
  ...report,
  ...(shortOfCpu && { shortOfCpu }),
  mode: mode === 'mic-only' ? mode : 'bundled-webcam-media',
  camera: text(report.camera, 300),
  microphone: text(report.microphone, 300),
  stages: Object.fromEntries(
    entriesOf(stages, MAX_STAGES).map(([stage, states]) => [stage, text(states, 300)]),
  ),
  transitions: transitions.slice(0, MAX_LIST).map(({ stage, from, state, reason, at }) => ({
    stage: text(stage),
    from: text(from) || null,
    state: text(state),
    reason: text(reason, 300),
    at,
  })),
  drops: Object.fromEntries(entriesOf(drops, MAX_LIST)),
});

export function clientFromWire(wire: Client.ClientMessage__Output): ClientMessage | Unreadable {
  const { hello, bundle, pong, goodbye, offer, choice } = wire;
  if (bundle) return { type: 'bundle', bundle: bundleFromWire(bundle) };
  if (hello?.peer) {
    const { takeOverFrom, ...rest } = hello;
    return { type: 'hello', ...rest, peer: peerFromWire(hello.peer), ...(takeOverFrom && { takeOverFrom }) };
  }
  if (choice) return { type: 'choice', ...choice };
  if (pong?.report) return { type: 'pong', ...pong, report: reportFromWire(pong.report) };
  if (offer) return { type: 'offer', ...offer };
  return goodbye ? { type: 'goodbye' } : MALFORMED;
}

function pingFromWire({ relayUs, roundTripUs, health, detail, reception, shortOfCpu }: Ping__Output): Ping {
  const figure = (value: number | undefined) => (Number.isFinite(value) ? rounded(value!, 2) : null);
  return {
    type: 'ping',
    relayUs,
    roundTripUs,
    health: text(health) as Health,
    detail: text(detail, 500),
    ...(shortOfCpu && { shortOfCpu }),
    ...(reception && {
      reception: {
        fps: figure(reception.fps) ?? 0,
        sound: reception.sound,
        delay_ms: figure(reception.delayMs),
        skew_ms: figure(reception.skewMs),
        loss_percent: figure(reception.lossPercent),
      },
    }),
  };
}

export const refusalFromWire = ({ code, detail, caller }: Refusal__Output): Refusal => ({
  type: 'refusal',
  code: text(code) as RefusalCode,
  detail: text(detail, 500),
  ...(caller && { caller: text(caller) }),
});

/** Undefined for a message that this version does not know. */
export function relayFromWire(wire: Relay.RelayMessage__Output): RelayMessage | undefined {
  const { welcome, refusal, ping, ready, ack, demand, feedback, answer, watchers } = wire;
  if (watchers) {
    const printable = watchers.watchers.map(({ name, does }) => ({
      name: text(name),
      does: text(does) as Deed,
    }));
    return { type: 'watchers', watchers: printable };
  }
  if (answer) return { type: 'answer', ...answer, error: text(answer.error, 500) };
  if (feedback) return { type: 'feedback', ...feedback };
  if (demand?.mode) return { type: 'demand', ...demand, mode: demand.mode };
  if (ack) return { type: 'ack', ...ack };
  if (ping) return pingFromWire(ping);
  if (welcome?.peer && welcome.mode) {
    return { type: 'welcome', peer: peerFromWire(welcome.peer), mode: welcome.mode };
  }
  if (refusal) return refusalFromWire(refusal);
  return ready ? { type: 'ready' } : undefined;
}
