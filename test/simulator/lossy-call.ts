import { homeCall } from './home-call.js';

/** The network lab's four links. */
export const LINKS = {
  home: { latencyMs: 15, jitterMs: 5, loss: 0.002, burst: 1, bitsPerSecond: 10e6, queueMs: 100 },
  wifi: { latencyMs: 20, jitterMs: 20, loss: 0.02, burst: 3, bitsPerSecond: 8e6, queueMs: 150 },
  far: { latencyMs: 75, jitterMs: 5, loss: 0.01, burst: 1, bitsPerSecond: 5e6, queueMs: 100 },
  bad: { latencyMs: 40, jitterMs: 20, loss: 0.05, burst: 2, bitsPerSecond: 3e6, queueMs: 200 },
};

/** Changes the link. Unless it `carriesStreams`, a stream gets only its delay and rate, and loses nothing. */
export function setLink(call, link) {
  Object.assign(call.datagrams, link);
  const { latencyMs, jitterMs, bitsPerSecond } = call.datagrams;
  Object.assign(call.network, { latencyMs, jitterMs, bitsPerSecond });
}

/** A 720p30 call that may use UDP, with frames that vary in size as a camera's do. */
export const lossyCall = (link, options = {}, prepare = () => {}) =>
  homeCall({}, { udp: true, ...options }, (call) => {
    call.codecs.sizeOf = () => 0.75 + 0.45 * call.random();
    setLink(call, link);
    prepare(call);
  });

/** Runs on. Adds the picture's bit rate, the key frames, and the shares of frames shown and of sound missing. */
export async function measure(call, seconds) {
  const { codecs, judge } = call;
  const before = { bytes: codecs.videoBytes, keys: codecs.keys, silent: judge.silentSamples };
  const figures = await call.run(seconds);
  return {
    ...figures,
    shown: figures.frames / (30 * seconds),
    videoBps: (8 * (codecs.videoBytes - before.bytes)) / seconds,
    keys: codecs.keys - before.keys,
    silent: (judge.silentSamples - before.silent) / (48_000 * seconds),
  };
}

export const pathOf = (call) => [call.client.status().path, call.relay.status().path];
