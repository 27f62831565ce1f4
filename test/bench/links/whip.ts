// The lip sync that FFmpeg gets as a WHIP sender, from a file whose picture and sound agree exactly.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from '../../../model/basics/numbers.js';
import { startNetwork } from '../../net/lab/network.js';
import { startWhipRelay } from '../../net/lab/whip-relay.js';
import { markedNoise } from '../../support/media/marked-footage.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { NOISE_SAMPLES, noiseSound } from '../../support/media/marks.js';
import { nowUs } from '../../support/media/pipes.js';
import { soundBreaks } from '../../support/media/sound-breaks.js';
import { cleanUp, temporaryFolder } from '../../support/suite.js';
import { keepLog } from '../harness/logs.js';
import { options, withoutRoot } from '../harness/options.js';
import { totalMs } from '../harness/recovery.js';
import { printTable } from '../harness/tables.js';
import { atLeast } from '../harness/targets.js';

/** With the warm-up, this outlasts the 30 s after which ICE gives up on a sender that answers no check. */
const SECONDS = options.seconds ?? 20;
const WARM_UP_SECONDS = options.warmUpSeconds ?? 15;
/** Both kinds go round together, in this many frames. */
const FRAMES = (30 * NOISE_SAMPLES) / 48_000;
const ROUND_MS = NOISE_SAMPLES / 48;
/** The second holds each frame back for a third of a second, which must not show as skew. */
const ENCODERS = { 'no delay': '-tune zerolatency', 'look-ahead': '-rc-lookahead 10 -threads 1' };
/** By default FFmpeg makes up for its handshake by playing 5% fast. */
const LIVE = '-re -readrate_catchup 10';

function startFfmpeg({ client }, { endpoint, token, state }, jpegs, encoder) {
  const [video, audio] = ['video', 'audio'].map((name) => join(temporaryFolder(), name));
  const rounds = Math.ceil((1000 * (WARM_UP_SECONDS + SECONDS + 20)) / ROUND_MS);
  writeFileSync(video, Buffer.concat(Array(rounds).fill(jpegs).flat()));
  writeFileSync(audio, noiseSound(0, rounds * NOISE_SAMPLES));
  const line = `-nostdin -nostats ${LIVE} -f mjpeg -framerate 30 -i ${video} ${LIVE} -f s16le -ar 48000 -ac 2 -i ${audio}
    -c:v libx264 -pix_fmt yuv420p -profile:v baseline -preset veryfast ${encoder} -g 30 -b:v 800k
    -c:a libopus -f whip -authorization ${token} ${endpoint}`;
  const env = { SSL_CERT_FILE: join(state, 'pairing/browser-ca.pem'), PATH: process.env.PATH };
  return client.run(process.env.WHIP_FFMPEG, line.split(/\s+/), { env });
}

function startAt(rig, startUs) {
  rig.startUs = startUs;
  rig.fedUs = Array.from({ length: 30 * 600 }, (_, id) => startUs + (id * 1e6) / 30);
}

async function measure(link, name, jpegs, encoder) {
  const network = await startNetwork(link, { seed: options.seed });
  const rig = await MarkedRig.create();
  const site = await startWhipRelay(network, rig.relayArgs);
  const sender = startFfmpeg(network, site, jpegs, encoder);
  keepLog(`${name} relay.log`, () => site.relay.stderr);
  keepLog(`${name} ffmpeg.log`, () => sender.stderr);
  // When FFmpeg read each part is unknown, but the error is the same for both kinds.
  rig.jpegs = jpegs;
  startAt(rig, nowUs());
  await Promise.race([rig.flows(), sender.exited.then(() => Promise.reject(new Error(sender.stderr)))]);
  await sleep(WARM_UP_SECONDS * 1000);
  const fromUs = nowUs();
  await sleep(SECONDS * 1000);
  const toUs = nowUs();
  await Promise.all([sender.stop('SIGKILL'), site.relay.stop('SIGKILL')]);
  // Half a round of delay keeps each frame well clear of the same one in the rounds before and after.
  const [first] = await rig.frames(fromUs, fromUs + 1e6);
  startAt(rig, rig.startUs + 1000 * (first.delayMs - 1.5 * ROUND_MS));
  const frames = await rig.frames(fromUs, toUs);
  const { delays } = rig.sound(fromUs, toUs);
  const skews = frames.flatMap(({ atUs, delayMs }) => {
    const heard = delays.findLast((each) => each.atUs <= atUs);
    if (!heard || atUs - heard.atUs > 30_000) return [];
    return [((heard.delayMs - delayMs + 1.5 * ROUND_MS) % ROUND_MS) - ROUND_MS / 2];
  });
  const share = Math.min(100, (100 * frames.length) / (30 * SECONDS));
  return {
    'frames %': share,
    'breaks ms': totalMs(soundBreaks(rig.heard, fromUs, toUs)),
    'median skew ms': percentile(skews, 0.5),
    'p95 skew ms': percentile(skews.map(Math.abs), 0.95),
    targets: { 'frames %': atLeast(97) },
  };
}

export async function whip() {
  if (withoutRoot('whip')) return;
  if (!process.env.WHIP_FFMPEG)
    return console.log('\nNot run: whip, which needs WHIP_FFMPEG to name an FFmpeg of version 8 or later.');
  const { jpegs } = await markedNoise({ width: 320, height: 180 }, FRAMES);
  const rows = {};
  for (const link of options.links ?? ['clean', 'home']) {
    for (const [label, encoder] of Object.entries(ENCODERS)) {
      const name = `${link}: ${label}`;
      rows[name] = await measure(link, name, jpegs, encoder).finally(cleanUp);
    }
  }
  printTable(`FFmpeg by WHIP at 320x180, for ${SECONDS} s. Skew is positive when sound is late`, rows);
}
