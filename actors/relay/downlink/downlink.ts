import type { DownlinkRoute } from '../../../model/paths/datagrams.js';
import { PathWatch } from '../../link/path-watch.js';
import type { StageEnv } from '../../runtime/stage.js';
import { Lane } from './lane.js';

/** The downlink on one UDP connection, which the client opens. It ends with that. */
export class Downlink extends PathWatch {
  readonly lane: Lane;

  constructor(stageEnv: StageEnv, { readings$, path }: DownlinkRoute) {
    const env = { ...stageEnv, stage: 'epoch-clock' };
    super(env, true);
    const { actor } = this;
    const { budget } = (this.lane = new Lane(env, path));
    actor.on('open', () => this.watch(readings$));
    actor.on('to-udp', () => budget.use(path));
    actor.on('to-tcp', () => {
      budget.stop();
      path.withdraw('video');
      path.withdraw('audio');
    });
    actor.start();
    readings$.subscribe({
      complete: () => {
        actor.send({ type: 'DISCONNECTED' });
        actor.stop();
        budget.close();
      },
    });
    actor.send({ type: 'CONNECTED' });
  }
}
