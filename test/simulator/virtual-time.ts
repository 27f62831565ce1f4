/** True time, and any number of clocks that drift from it. */
export class VirtualTime {
  nowUs = 0;
  /** Soonest last. Few timers are pending at once, so a sorted list beats a heap. */
  private timers = [];

  at(atUs, callback) {
    const timer = { atUs: Math.max(atUs, this.nowUs), callback };
    let index = this.timers.length;
    while (index > 0 && this.timers[index - 1].atUs <= timer.atUs) index--;
    this.timers.splice(index, 0, timer);
    return timer;
  }

  async run(seconds) {
    const endUs = this.nowUs + seconds * 1e6;
    await new Promise(setImmediate);
    while (this.timers.at(-1)?.atUs <= endUs) {
      const timer = this.timers.pop();
      this.nowUs = timer.atUs;
      timer.callback?.();
      // Lets promises move on between timers, as an event loop does.
      await null;
    }
    this.nowUs = endUs;
  }

  /** A computer's clock. Like Node's, its timers are whole milliseconds and run a little late. */
  clock({ ppm = 0, originUs = 0, random = () => 0.5 } = {}) {
    const rate = 1 + ppm / 1e6;
    const clock = {
      originUs,
      fromTrue: (trueUs) => clock.originUs + trueUs * rate,
      nowUs: () => Math.round(clock.fromTrue(this.nowUs)),
      wallMs: () => 1.7e12 + this.nowUs / 1000,
      setTimeout: (callback, delayMs) =>
        this.at(this.nowUs + (Math.max(1, Math.ceil(delayMs)) * 1000) / rate + 400 * random(), callback),
      clearTimeout: (timer) => void (timer && (timer.callback = undefined)),
    };
    return clock;
  }
}

/** Numbers from 0 to 1 that the seed decides (a Park-Miller generator). */
export function seeded(seed) {
  let state = (seed * 7919 + 104_729) % 2_147_483_647;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}
