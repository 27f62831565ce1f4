// Finds where the marked noise did not come out as it went in, to within 5 ms.
import { likeness, NOISE_SAMPLES, placeInNoise, WINDOW } from './marks.js';

const SAMPLES_PER_MS = 48;
const BLOCK = 5 * SAMPLES_PER_MS;
/** How far resampling may move the sound in one block, in samples. */
const SLIP = 3;
/** A block is so short that a codec leaves some less alike than a whole window. */
const BLOCK_MATCH = 0.7;
/** 20 dB below the noise. */
const AUDIBLE_RMS = 600;
/** At either end of the span, a shorter wait for a write may be the reader's own. */
const PAUSE_MS = 60;

function nearestPlace(mono, from, expected, slip) {
  let found;
  let most = BLOCK_MATCH;
  for (let place = expected - slip; place <= expected + slip; place++) {
    const value = likeness(mono, from, place + NOISE_SAMPLES, BLOCK, 4);
    if (value <= most) continue;
    found = (place + NOISE_SAMPLES) % NOISE_SAMPLES;
    most = value;
  }
  return found;
}

/** Only a whole window can say where it is from, and then the block itself must agree. */
function findPlace(mono, from, expected) {
  const rough = (expected !== undefined && placeInNoise(mono, from, expected)) || placeInNoise(mono, from);
  return rough === undefined ? undefined : nearestPlace(mono, from, placeInNoise(mono, from, rough), SLIP);
}

const isAudible = (block) => block.reduce((sum, value) => sum + value * value, 0) / BLOCK > AUDIBLE_RMS ** 2;

/** How far `place` is ahead of `expected` in the noise, which goes round. */
const ahead = (place, expected) =>
  ((((place - expected) % NOISE_SAMPLES) + 1.5 * NOISE_SAMPLES) % NOISE_SAMPLES) - NOISE_SAMPLES / 2;

/**
 * `heard` is a list of `{ pcm, atUs }`. Each break has its start `atUs` and its length `ms`: the time that it
 * took, or the sound that it left out if that is more. Of that, `concealedMs` was filled with other sound.
 */
export function soundBreaks(heard, fromUs, toUs) {
  const chunks = heard.filter(({ atUs }) => atUs >= fromUs && atUs < toUs);
  const bytes = Buffer.concat(chunks.map(({ pcm }) => pcm));
  const mono = Float32Array.from({ length: bytes.length >> 2 }, (_, at) => bytes.readInt16LE(4 * at));
  const breaks = [];
  let last = { from: -BLOCK, place: undefined, atUs: fromUs };
  let concealed = 0;

  function resume(from, place, atUs) {
    const played = from - last.from - BLOCK;
    const known = place !== undefined && last.place !== undefined;
    const skipped = known ? Math.max(0, ahead(place, last.place + BLOCK + played)) : 0;
    // A sink writes silence while it has no sound, so only a span that begins or ends without writes needs the clock.
    const unwrittenMs = known ? 0 : (atUs - last.atUs) / 1000 - played / SAMPLES_PER_MS;
    const samples = played + (skipped > SLIP ? skipped : 0);
    const ms = samples / SAMPLES_PER_MS + (unwrittenMs > PAUSE_MS ? unwrittenMs : 0);
    if (ms > 0) breaks.push({ atUs: last.atUs, ms, concealedMs: concealed / SAMPLES_PER_MS });
    last = { from, place, atUs };
    concealed = 0;
  }

  let chunk = -1;
  let chunkEnd = 0;
  let from = 0;
  for (; from + WINDOW <= mono.length; from += BLOCK) {
    while (chunkEnd <= from) chunkEnd += chunks[++chunk].pcm.length / 4;
    const audible = isAudible(mono.subarray(from, from + BLOCK));
    const expected = last.place === undefined ? undefined : (last.place + from - last.from) % NOISE_SAMPLES;
    const follows = expected !== undefined && from === last.from + BLOCK;
    let place = follows ? nearestPlace(mono, from, expected, SLIP) : undefined;
    if (audible) place ??= findPlace(mono, from, expected);
    if (place !== undefined) resume(from, place, chunks[chunk].atUs);
    else if (audible) concealed += BLOCK;
  }
  resume(from, undefined, toUs);
  return breaks;
}

/**
 * For sound that a browser has coded for speech, which leaves some blocks too unlike the noise to be placed. Across
 * those, drift adds a few samples, and a real silence or cut is a packet or more.
 */
export const isSilenceOrCut = ({ ms, concealedMs }) => ms - concealedMs >= 1;
