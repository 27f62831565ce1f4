// A link's capacity over time, as Mahimahi writes it: each line is a millisecond at which 1,500 bytes may cross.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { seeded } from './virtual-time.js';

const SLOT_BYTES = 1500;

function readTrace(path) {
  const timesMs = readFileSync(path, 'utf8').trim().split(/\s+/).map(Number);
  const ordered = timesMs.every((ms, at) => Number.isInteger(ms) && ms >= (timesMs[at - 1] ?? 0));
  if (!ordered || timesMs.at(-1) === 0)
    throw new Error(`${path} is not a trace: each line must be a time in whole milliseconds, in order.`);
  return timesMs;
}

/** Reads `PATH.up` and `PATH.down`. */
export const recordedTrace = (path) => ({ up: readTrace(`${path}.up`), down: readTrace(`${path}.down`) });

/** The same trace, begun this share of the way through. */
function startingAt(timesMs, share) {
  const endMs = timesMs.at(-1);
  const startMs = Math.round(share * endMs);
  return timesMs.map((ms) => (ms > startMs ? ms : ms + endMs) - startMs).sort((a, b) => a - b);
}

/** Each trace in a folder, by name, as a function of the seed. Five seeds start at five places in the recording. */
export function recordedTraces(folder) {
  const names = readdirSync(folder).filter((name) => name.endsWith('.up'));
  if (names.length === 0) throw new Error(`${folder} has no trace: a pair of files, NAME.up and NAME.down.`);
  return names.map((file) => {
    const name = basename(file, '.up');
    const { up, down } = recordedTrace(join(folder, name));
    const ofSeed = (seed) => {
      const share = ((seed - 1) % 5) / 5;
      return { up: startingAt(up, share), down: startingAt(down, share) };
    };
    return [name, ofSeed];
  });
}

/**
 * A made-up cellular link. Each direction's rate wanders between a third of `meanBps` and twice it. Both stall
 * together, about every `stallEveryMs`, for a time within `stallMs`.
 */
export function seededTrace(
  seed,
  { meanBps = 4e6, stallEveryMs = 8000, stallMs = [200, 1500], seconds = 120 } = {},
) {
  const random = seeded(seed);
  const between = (low, high) => low * (high / low) ** random();
  const stalled = new Uint8Array(seconds * 1000);
  for (let ms = 0; ms < stalled.length;) {
    const fromMs = ms + between(stallEveryMs / 2, 1.5 * stallEveryMs);
    ms = fromMs + between(...stallMs);
    stalled.fill(1, fromMs, ms);
  }
  const direction = () => {
    const timesMs = [];
    let share = 1;
    let slots = 0;
    for (let ms = 1; ms < stalled.length; ms++) {
      if (ms % 250 === 0) share = Math.min(2, Math.max(1 / 3, share ** 0.9 * between(2 / 3, 3 / 2)));
      if (!stalled[ms]) slots += (share * meanBps) / 8000 / SLOT_BYTES;
      for (; slots >= 1; slots--) timesMs.push(ms);
    }
    return timesMs;
  };
  return { up: direction(), down: direction() };
}

/** One direction of a trace, which repeats when it ends. Capacity that nobody used in time is gone. */
export class Replay {
  private slot = 0;
  private usedBytes = 0;

  constructor(
    readonly timesMs,
    private startUs,
  ) {}

  /** When the last of `bytes` has crossed, behind all that came before. */
  cross(nowUs, bytes) {
    for (; this.slotUs < nowUs; this.slot++) this.usedBytes = 0;
    for (this.usedBytes += bytes; this.usedBytes > SLOT_BYTES; this.slot++) this.usedBytes -= SLOT_BYTES;
    return this.slotUs;
  }

  private get slotUs() {
    const { timesMs, slot } = this;
    const rounds = Math.floor(slot / timesMs.length);
    return this.startUs + 1000 * (rounds * timesMs.at(-1) + timesMs[slot % timesMs.length]);
  }
}
