// WHIP's requests, with an offer that is sound but that nobody stands behind.
import { get } from '../web.js';

const section = (kind, mid, format, ...more) => [
  `m=${kind} 9 UDP/TLS/RTP/SAVPF ${96 + mid}`,
  'c=IN IP4 0.0.0.0',
  `a=mid:${mid}`,
  'a=sendonly',
  'a=rtcp-mux',
  'a=ice-ufrag:test',
  'a=ice-pwd:0123456789abcdefghijklmn',
  `a=fingerprint:sha-256 ${Array(32).fill('AB').join(':')}`,
  'a=setup:actpass',
  `a=rtpmap:${96 + mid} ${format}`,
  ...more,
];

/** It names no address, so the relay sends nothing for it. */
export const OFFER = [
  ...['v=0', 'o=- 1 1 IN IP4 127.0.0.1', 's=-', 't=0 0', 'a=group:BUNDLE 0 1'],
  ...section('audio', 0, 'opus/48000/2'),
  ...section('video', 1, 'H264/90000', 'a=fmtp:97 packetization-mode=1'),
  '',
].join('\r\n');

export const postOffer = (url, { headers, ...options } = {}, offer = OFFER) =>
  get(
    `${url}/whip`,
    { ...options, method: 'POST', headers: { 'content-type': 'application/sdp', ...headers } },
    offer,
  );

export const withToken = (ca, token) => ({ ca, headers: { authorization: `Bearer ${token}` } });
