import { directPlayer, uplinkPlayer } from '../../actors/probes/players.js';
import { Recorder } from '../../media/recorder.js';
import { unixUs } from '../../model/clock.js';
import { DEFAULT_SCHEDULE } from '../../model/measuring/stimulus.js';
import { peer, Simulation } from './simulation.js';

/** A simulated relay with a host that really records it, after delays that the relay cannot see. */
export class ProbedSimulation extends Simulation {
  hiddenMs = { audio: 0, video: 0 };
  onRecord = () => {};
  private recordings = 0;
  /** Virtual time stands still while real files are written and read. */
  private running = false;

  constructor({ probe = 'direct', ...options } = {}) {
    super({ mode: { width: 320, height: 176, fps: 30 }, ...options });
    const surroundings = this.surroundings(this.clientClock);
    const player =
      probe === 'direct'
        ? directPlayer(this.clientClock, this.ask, false)
        : uplinkPlayer(surroundings, { self: peer('probe'), dial: this.network.dial, takeOver: false });
    const schedule = { ...DEFAULT_SCHEDULE, seconds: 9, warmupSeconds: 1, periodMs: 500 };
    const recorder = { extension: 'mkv', start: (path, mode) => this.record(path, mode) };
    this.rig = {
      ...surroundings,
      player,
      recorder,
      schedule,
      ask: this.ask,
      maxAgeMs: 350,
      signal: new AbortController().signal,
    };
  }

  async finish(work) {
    let done = false;
    work.finally(() => (done = true)).catch(() => {});
    while (!done) await this.time.run(this.running ? 0.05 : 0);
    return work;
  }

  private async record(path, mode) {
    this.onRecord(++this.recordings);
    const recorder = await Recorder.start(path, mode, assertSilence);
    recorder.timeline.originUs = this.time.nowUs;
    const startUnixUs = unixUs(this.clientClock);
    for (const [kind, output] of [
      ['video', this.screen],
      ['audio', this.speaker],
    ]) {
      output.play = (data) => recorder[kind]({ data, atUs: this.time.nowUs + 1000 * this.hiddenMs[kind] });
    }
    this.running = true;
    return async () => {
      this.running = false;
      await recorder.finish();
      return { startUnixUs, uncertaintyUs: 1000 };
    };
  }
}

function assertSilence(_level, message) {
  throw new Error(message);
}
