import { BoundedQueue } from '../../../model/basics/bounded-queue.js';
import { MAX_AUDIO_PACKETS, MAX_CLIENT_AGE_US, MAX_FRAME_BYTES } from '../../../model/limits.js';
import { BYTES_PER_SAMPLE, usToSamples, type Media, type Packet } from '../../../model/media.js';
import type { StageEnv } from '../../runtime/stage.js';
import type { Expectation } from '../capture/capture-stage.js';

/** Speech goes out in order and unbroken up to this backlog. */
const MAX_SOUND_BYTES = usToSamples(400_000) * BYTES_PER_SAMPLE;

/** Media that waits for the next bundle: the newest frame, and all sound that is still fresh. */
export class WaitingMedia {
  private readonly frames: BoundedQueue<Packet>;
  private readonly sound: BoundedQueue<Packet>;
  /** The epoch of everything held. */
  epoch = 1;

  constructor(private readonly env: StageEnv) {
    const { drops } = env;
    this.frames = new BoundedQueue({ count: 1, bytes: MAX_FRAME_BYTES, ageUs: MAX_CLIENT_AGE_US }, (reason) =>
      drops.add('video', reason === 'queue-full' ? 'superseded' : reason),
    );
    this.sound = new BoundedQueue(
      { count: MAX_AUDIO_PACKETS, bytes: MAX_SOUND_BYTES, ageUs: MAX_CLIENT_AGE_US },
      (reason) => drops.add('audio', reason),
    );
  }

  get holdsFrame(): boolean {
    return this.frames.length > 0;
  }

  add({ video, audio }: Media): void {
    const nowUs = this.env.clock.nowUs();
    if (video) this.frames.push(video, nowUs);
    for (const packet of audio) this.sound.push(packet, nowUs);
  }

  /** Takes everything, or only the sound. Undefined when nothing fresh was left. */
  take(only?: 'sound'): Media | undefined {
    const nowUs = this.env.clock.nowUs();
    this.frames.expire(nowUs);
    this.sound.expire(nowUs);
    const media = { video: only ? undefined : this.frames.shift(), audio: this.sound.takeAll() };
    return media.video || media.audio.length > 0 ? media : undefined;
  }

  /** Discards what the user has turned off, and everything from before a clock jump. */
  follow({ camera, microphone, epoch }: Expectation): void {
    const jumped = epoch !== this.epoch;
    this.epoch = epoch;
    if (jumped || !camera) this.discard('video', 'withdrawn');
    if (jumped || !microphone) this.discard('audio', 'withdrawn');
  }

  /** Discards the media of one kind that was handed on before `beforeUs`. */
  discard(kind: 'video' | 'audio', reason: string, beforeUs = Infinity): void {
    const queue = kind === 'video' ? this.frames : this.sound;
    while ((queue.at(0)?.enqueuedUs ?? Infinity) < beforeUs) {
      queue.shift();
      this.env.drops.add(kind, reason);
    }
  }
}
