import type { Subscription } from 'rxjs';
import type { Handlers } from '../../../config/commands/commands.js';
import { speakerMachine } from '../../../machines/relay/seat/host-source.js';
import type { Sound } from '../../../model/media.js';
import type { Source } from '../../../model/ports.js';
import { SoundIntake } from '../../runtime/sound-intake.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { RelayStreams } from '../relay-edges.js';
import { HostSources } from './host-sources.js';

/** Captures what the host plays, while somebody listens. */
export class SpeakerStage {
  readonly actor;
  readonly handlers: Partial<Handlers<'relay'>> = {
    'recover-speaker': () => this.sources.recover('speaker'),
  };
  private readonly sources: HostSources<Sound>;
  private readonly subscription: Subscription;

  constructor(env: StageEnv, { hostSound$, leases$ }: RelayStreams, open: () => Promise<Source<Sound>>) {
    const intake = new SoundIntake(
      env,
      ({ data, capturedUs }) => hostSound$.next({ source: 'speaker', data, capturedUs }),
      () => {},
    );
    this.actor = createStageActor(speakerMachine, { enabled: ['speaker'] }, env);
    this.sources = new HostSources<Sound>(env, this.actor, [
      { source: 'speaker', open, take: (sound) => intake.push(sound), closed: () => intake.reset() },
    ]);
    this.actor.start();
    this.subscription = leases$.subscribe((leases) => this.actor.send({ type: 'LEASES', leases }));
  }

  facts() {
    return { notices: this.sources.notices() };
  }

  close(): Promise<void> {
    this.subscription.unsubscribe();
    this.actor.stop();
    return this.sources.close();
  }
}
