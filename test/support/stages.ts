import { CORE_STAGES } from '../../model/stages.js';
import { farcam } from './processes.js';
import { temporaryFolder } from './suite.js';

/** Each stage in a process of its own. `restart` kills one outright, and starts it again. */
export async function startStages(broker, args) {
  const home = temporaryFolder();
  const start = (stage) => farcam(['stage', stage, '--nats', broker.url, ...args], { home });
  const processes = Object.fromEntries(CORE_STAGES.map((stage) => [stage, start(stage)]));
  await Promise.all(Object.values(processes).map((running) => running.prints(/Running/)));
  return {
    processes,
    logs: () =>
      Object.values(processes)
        .map(({ stderr }) => stderr.slice(-700))
        .join('\n'),
    start: (stage) => (processes[stage] = start(stage)),
    /** A process ends with the test that started it. */
    async revive() {
      const ended = CORE_STAGES.filter((stage) => processes[stage].code !== undefined);
      await Promise.all(ended.map((stage) => this.start(stage).prints(/Running/)));
    },
    async restart(stage) {
      await processes[stage].stop('SIGKILL');
      return this.start(stage);
    },
  };
}
