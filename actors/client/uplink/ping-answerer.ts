import { changeDetector } from '../../../model/basics/change-detector.js';
import type { Clock } from '../../../model/clock.js';
import type { ClientReport, LinkToRelay } from '../../../model/link.js';

export interface PingAnswererOptions {
  clock: Clock;
  epoch(): number;
  report(): ClientReport;
}

/** Answers one stream's pings with the client's clock and its report. */
export class PingAnswerer {
  private readonly stagesChanged = changeDetector();
  private answered = false;

  constructor(
    private readonly link: LinkToRelay,
    private readonly options: PingAnswererOptions,
  ) {}

  /** Answers that `loading` holds up would make a local relay seem far away, so the first waits until it is over. */
  answer(relayUs: number, loading: Promise<void> | undefined): void {
    if (loading && !this.answered) void loading.then(() => this.send(relayUs));
    else this.send(relayUs);
    this.answered = true;
  }

  private send(relayUs: number): void {
    const { options } = this;
    const clientUs = options.clock.nowUs();
    const whole = options.report();
    // States that the relay already has are left out, since on a slow link they would cost a twentieth of it.
    const report = this.stagesChanged(whole.stages) ? whole : { ...whole, stages: {} };
    this.link.send({ type: 'pong', relayUs, clientUs, epoch: options.epoch(), report });
  }
}
