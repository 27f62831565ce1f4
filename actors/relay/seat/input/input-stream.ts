// One stream of input: what comes by it goes to the player, and what came of that goes back.
import type { Subscription } from 'rxjs';
import { changeDetector } from '../../../../model/basics/change-detector.js';
import { every, type Clock } from '../../../../model/clock.js';
import type { Progress, SeatOpening, SeatRequest, SeatToClient } from '../../../../model/seat.js';
import type { Reply } from '../../../../transport/bus.js';
import type { HidStage } from '../hid-stage.js';

/** A client without a session beats only when it is pinged, so it is asked this often while a key is down. */
const ASK_MS = 20;
const FORGOTTEN: Progress = {
  received: 0,
  taken: 0,
  stopped: 'The relay has restarted, or has served another session meanwhile.',
};

export interface InputStreamOptions {
  clock: Clock;
  hid: HidStage;
  run(command: string, body: string): Promise<Reply>;
}

export class InputStream {
  private readonly progressChanged = changeDetector();
  private readonly pastedChanged = changeDetector();

  /** It lasts as long as `stream`. */
  constructor(
    private readonly link: SeatToClient,
    private readonly opening: SeatOpening,
    private readonly stream: Subscription,
    private readonly options: InputStreamOptions,
  ) {
    const { clock, hid } = options;
    const ask = () => hid.player.held.keyIsDown && link.send({ type: 'ping', relayUs: clock.nowUs() });
    if (!opening.session) stream.add(every(clock, ASK_MS, ask));
    stream.add(() => hid.controllers.leave(link));
  }

  take(request: SeatRequest): void {
    const { link, options } = this;
    const { player, controllers } = options.hid;
    if (!controllers.has(link)) return;
    if (request.type === 'beat') player.hear(request.seenUs);
    if (request.type === 'input') player.take(request.input, request.seenUs, request.seq);
    if (request.type === 'stop') player.finish();
    if (request.type !== 'command') return;
    void controllers
      .answerOnce(request.id, () => options.run(request.name, request.body))
      .then((reply) => link.send({ type: 'reply', id: request.id, body: JSON.stringify(reply) }));
  }

  /** Sends what has changed. */
  report(): void {
    const { link } = this;
    const { player, controllers } = this.options.hid;
    const inControl = controllers.has(link);
    const pasted = inControl ? player.pasted : undefined;
    const progress = inControl ? player.progress : FORGOTTEN;
    if (pasted && this.pastedChanged(pasted)) link.send({ type: 'pasted', ...pasted });
    if (this.opening.session) {
      if (this.progressChanged(progress)) link.send({ type: 'progress', ...progress });
    } else if (progress.stopped) {
      link.send({ type: 'refusal', code: 'busy', detail: `${progress.stopped} Nothing more was typed.` });
      this.stream.unsubscribe();
    }
  }
}
