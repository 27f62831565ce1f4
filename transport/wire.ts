// Converts between the protobuf messages and the stages' own. Text from a peer is made printable here.
import type { ClientMessage, Peer, Ping, RelayMessage, Unreadable } from '../model/link.js';
import type { Refusal, RefusalCode } from '../model/link.js';
import type { Bundle, Codec, Health, Packet } from '../model/media.js';
import { rounded } from '../model/basics/numbers.js';
import type { Deed } from '../model/watchers.js';
import type * as WireBundle from './generated/farcam/v1/Bundle.js';
import type * as Client from './generated/farcam/v1/ClientMessage.js';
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

const peerToWire = (peer: Peer) => ({ ...peer, capabilities: [...peer.capabilities] });

const CODECS = { h264: 'H264', vp8: 'VP8', opus: 'OPUS' } as const;

const packetToWire = (packet: Packet): Wire.Packet =>
  packet.codec ? { ...packet, codec: CODECS[packet.codec] } : (packet as Wire.Packet);

/** A codec that this version does not know comes as its number, and is refused with the bundle. */
const packetFromWire = ({ codec, data, capturedUs, enqueuedUs, key, number }: Wire.Packet__Output): Packet =>
  codec === 'PLAIN'
    ? { data, capturedUs, enqueuedUs }
    : { data, capturedUs, enqueuedUs, key, number, codec: String(codec).toLowerCase() as Codec };

export const bundleToWire = (bundle: Bundle): WireBundle.Bundle => ({
  ...bundle,
  video: bundle.video && packetToWire(bundle.video),
  audio: bundle.audio.map(packetToWire),
});

export const bundleFromWire = (bundle: WireBundle.Bundle__Output): Bundle => ({
  ...bundle,
  video: bundle.video ? packetFromWire(bundle.video) : undefined,
  audio: bundle.audio.map(packetFromWire),
});

export function clientToWire(message: ClientMessage): Client.ClientMessage {
  switch (message.type) {
    case 'hello':
      return { hello: { ...message, peer: peerToWire(message.peer) } };
    case 'bundle':
      return { bundle: bundleToWire(message.bundle) };
    case 'pong': {
      const transitions = message.report.transitions.map((each) => ({ ...each, from: each.from ?? '' }));
      return { pong: { ...message, report: { ...message.report, transitions } } };
    }
    case 'goodbye':
      return { goodbye: {} };
    case 'choice':
      return { choice: message };
    case 'offer':
      return { offer: message };
  }
}

export function clientFromWire(wire: Client.ClientMessage__Output): ClientMessage | Unreadable {
  const { hello, bundle, pong, goodbye, offer, choice } = wire;
  if (bundle) return { type: 'bundle', bundle: bundleFromWire(bundle) };
  if (hello?.peer) {
    const { takeOverFrom, ...rest } = hello;
    return { type: 'hello', ...rest, peer: peerFromWire(hello.peer), ...(takeOverFrom && { takeOverFrom }) };
  }
  if (choice) return { type: 'choice', ...choice };
  if (pong?.report) {
    const { mode, drops, cameraOn, microphoneOn, camera, microphone, stages, transitions } = pong.report;
    const entries = Object.entries(drops).slice(0, MAX_LIST);
    return {
      type: 'pong',
      ...pong,
      report: {
        mode: mode === 'mic-only' ? mode : 'bundled-webcam-media',
        cameraOn,
        microphoneOn,
        ...(pong.report.shortOfCpu && { shortOfCpu: true }),
        camera: text(camera, 300),
        microphone: text(microphone, 300),
        stages: Object.fromEntries(
          Object.entries(stages)
            .slice(0, MAX_STAGES)
            .map(([stage, states]) => [text(stage), text(states, 300)]),
        ),
        transitions: transitions.slice(0, MAX_LIST).map(({ stage, from, state, reason, at }) => ({
          stage: text(stage),
          from: text(from) || null,
          state: text(state),
          reason: text(reason, 300),
          at,
        })),
        drops: Object.fromEntries(entries.map(([reason, count]) => [text(reason), count])),
      },
    };
  }
  if (offer) return { type: 'offer', ...offer };
  return goodbye ? { type: 'goodbye' } : MALFORMED;
}

function pingToWire({ reception, ...ping }: Ping): object {
  if (!reception) return ping;
  const { fps, sound, delay_ms: delayMs, skew_ms: skewMs, loss_percent: lossPercent } = reception;
  return { ...ping, reception: { fps, sound, delayMs, skewMs, lossPercent } };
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

export function relayToWire(message: RelayMessage): Relay.RelayMessage {
  switch (message.type) {
    case 'welcome':
      return { welcome: { ...message, peer: peerToWire(message.peer) } };
    case 'refusal':
      return { refusal: message };
    case 'ping':
      return { ping: pingToWire(message) };
    case 'ready':
      return { ready: {} };
    case 'watchers':
      return { watchers: { watchers: [...message.watchers] } };
    case 'demand':
      return { demand: message };
    case 'feedback':
      return { feedback: message };
    case 'ack':
      return { ack: message };
    case 'answer':
      return { answer: message };
  }
}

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
