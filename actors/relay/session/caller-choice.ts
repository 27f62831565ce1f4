import { callerChoiceMachine } from '../../../machines/relay/caller-choice.js';
import type { ClientReport } from '../../../model/link.js';
import type { Bundle } from '../../../model/media.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { RelayStreams } from '../relay-edges.js';

/** Takes out of each bundle what its caller has turned off. */
export class CallerChoice {
  readonly actor;

  constructor(
    private readonly env: StageEnv,
    streams: RelayStreams,
  ) {
    this.actor = createStageActor(callerChoiceMachine, undefined, env);
    this.actor.on('turned-off', ({ track }) => {
      if (track === 'camera') streams.cameraOff$.next(env.clock.nowUs());
    });
    this.actor.start();
  }

  /** Its regions are among the stage's states only while they have something to say. */
  get companions() {
    const { camera, microphone } = this.actor.getSnapshot().value.choice;
    return camera === 'off' || microphone === 'off' ? [this.actor] : [];
  }

  follow(type: 'TOLD' | 'REPORTED', said: Pick<ClientReport, 'cameraOn' | 'microphoneOn'>): void {
    this.actor.send({ type, on: { camera: said.cameraOn, microphone: said.microphoneOn } });
  }

  /** Undefined if that leaves nothing. */
  allowed(bundle: Bundle): Bundle | undefined {
    const { camera, microphone } = this.actor.getSnapshot().value.choice;
    const video = camera === 'on' ? bundle.video : undefined;
    const audio = microphone === 'on' || bundle.audio.length === 0 ? bundle.audio : [];
    if (video === bundle.video && audio === bundle.audio) return bundle;
    if (video !== bundle.video) this.env.drops.add('video', 'turned-off');
    if (audio !== bundle.audio) this.env.drops.add('audio', 'turned-off', bundle.audio.length);
    return video || audio.length > 0 ? { ...bundle, video, audio } : undefined;
  }
}
