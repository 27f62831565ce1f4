import { createActor } from 'xstate';
import { DelayEstimator, JITTER_US } from '../../../machines/link/delay-estimator.js';
import { playoutDelayMachine } from '../../../machines/link/playout-delay.js';
import type { SoundDecoders } from '../../../model/codecs.js';
import { MAX_HEADROOM_US } from '../../../model/limits.js';
import { BYTES_PER_SAMPLE, soundDurationUs } from '../../../model/media.js';
import { ms } from '../../../model/basics/numbers.js';
import type { AudioOutput } from '../../../model/ports.js';
import { MAX_RETURN_AGE_US, type HostPacket, type SeatToRelay } from '../../../model/seat.js';
import { audioStreams } from '../../playout/playout-edges.js';
import { UacSinkStage } from '../../playout/uac-sink-stage.js';
import type { StageEnv } from '../../runtime/stage.js';
import { SeatConnection } from './seat-connection.js';
import type { Downlink } from './downlink.js';

/**
 * The host's sound is bundled with no frame, so it is allowed only a packet and a brief stall of either computer.
 * What jitter added to the delay is cut only in a pause.
 */
const PACE = { bundlingUs: 35_000, excessUs: JITTER_US };
/** After this long without sound, the screen no longer waits for it. */
const SOUNDING_US = 1_000_000;

export interface PlaybackOptions {
  dial: () => SeatToRelay;
  output: AudioOutput;
  /** With them, the sound comes as Opus. */
  decoders?: (() => Promise<SoundDecoders>) | undefined;
}

/** Plays the host's sound, with the relay's own audio sink and adaptive delay. So it follows the output's clock too. */
export class PlaybackStage {
  readonly actor;
  readonly companions;
  readonly sink: UacSinkStage;
  private readonly connection: SeatConnection;
  private readonly streams = audioStreams();
  private readonly delayActor;
  /** From the first sound on. */
  private delay: DelayEstimator | undefined;
  /** The stamp of the newest packet. */
  private newestUs = -Infinity;

  constructor(
    private readonly env: StageEnv,
    { dial, output, decoders }: PlaybackOptions,
    downlink: Downlink,
  ) {
    this.sink = new UacSinkStage({ ...env, stage: 'playback' }, this.streams, output, decoders);
    this.actor = this.sink.actor;
    this.delayActor = createActor(playoutDelayMachine, { clock: env.clock }).start();
    this.delayActor.on('jump', () => this.delay?.jump());
    this.connection = new SeatConnection(env, dial, 'speaker', { downlink, codecs: decoders && ['opus'] });
    downlink.sound = {
      delayUs: () => (env.clock.nowUs() - this.newestUs < SOUNDING_US ? this.delay?.delayUs : undefined),
      deadlineUs: (relayUs) => relayUs + this.connection.offsetUs + (this.delay?.delayUs ?? 0) - this.leadUs,
    };
    this.companions = [this.connection.actor];
    this.connection.media$.subscribe((sound) => this.schedule(sound));
    this.connection.notice$.subscribe(
      ({ state, detail }) => state !== 'live' && detail && env.log('warn', detail, 'speaker'),
    );
  }

  facts() {
    return {
      status: {
        speaker_delay_ms: ms(this.delay?.delayUs),
        speaker_level: this.sink.facts().level,
        speaker_path: this.connection.path,
      },
    };
  }

  close(): Promise<void> {
    this.connection.close();
    this.delayActor.stop();
    return this.sink.close();
  }

  private get leadUs(): number {
    return this.streams.audioDemand$.value.leadUs;
  }

  private schedule(packet: HostPacket): void {
    const { data, capturedUs, codec, repaired, headroomUs = 0 } = packet;
    const whole = codec ? codec === 'opus' : data.length % BYTES_PER_SAMPLE === 0;
    if (data.length === 0 || !whole) return this.env.drops.add('audio', 'malformed');
    // After a change of path, what was still on the old one comes behind.
    if (capturedUs < this.newestUs - soundDurationUs(packet)) return this.env.drops.add('audio', 'overtaken');
    this.newestUs = capturedUs;
    const nowUs = this.env.clock.nowUs();
    // The headroom is for the copies of a packet, which come that much later than it does.
    const aheadUs = this.leadUs + Math.min(headroomUs, MAX_HEADROOM_US);
    const leastUs = aheadUs + PACE.bundlingUs;
    const soundUs = aheadUs + nowUs - capturedUs;
    this.delay ??= new DelayEstimator(PACE, leastUs, (verdict) => this.delayActor.send(verdict));
    this.delay.take({ leastUs, soundUs, repaired }, this.streams.quiet$.value, nowUs);
    this.streams.audio$.next({
      data,
      codec,
      capturedUs,
      dueUs: capturedUs + this.delay.delayUs,
      expiresUs: capturedUs + MAX_RETURN_AGE_US,
    });
  }
}
