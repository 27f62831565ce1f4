import { adapt, anchoredAt, judge, type PlayoutDelay } from '../../../machines/link/playout-delay.js';
import type { SoundDecoders } from '../../../model/codecs.js';
import { BYTES_PER_SAMPLE } from '../../../model/media.js';
import { ms } from '../../../model/basics/numbers.js';
import type { AudioOutput } from '../../../model/ports.js';
import { MAX_RETURN_AGE_US, type HostPacket, type SeatToRelay } from '../../../model/seat.js';
import { audioStreams } from '../../playout/playout-edges.js';
import { UacSinkStage } from '../../playout/uac-sink-stage.js';
import type { StageEnv } from '../../runtime/stage.js';
import { SeatConnection } from './seat-connection.js';
import type { Downlink } from './downlink.js';

const PACE = { marginUs: 20_000, excessUs: 60_000 };
/** A cut takes as much sound as delay. Up to this it waits for a pause in the speech, and the delay slews meanwhile. */
const PATIENT_CUT_US = 200_000;
const PACKET_US = 10_000;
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
  private delay: PlayoutDelay | undefined;
  /** The stamp of the newest packet. */
  private newestUs = -Infinity;

  constructor(
    private readonly env: StageEnv,
    { dial, output, decoders }: PlaybackOptions,
    wayBack: Downlink,
  ) {
    this.sink = new UacSinkStage({ ...env, stage: 'playback' }, this.streams, output, decoders);
    this.actor = this.sink.actor;
    this.connection = new SeatConnection(env, dial, 'speaker', { wayBack, codecs: decoders && ['opus'] });
    wayBack.sound = {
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
    return this.sink.close();
  }

  private get leadUs(): number {
    return this.streams.audioDemand$.value.leadUs;
  }

  private adapted(before: PlayoutDelay, needUs: number, nowUs: number): PlayoutDelay {
    const timing = judge(before, needUs, nowUs);
    const after = adapt(before, timing, needUs, nowUs);
    const cutUs = before.delayUs - after.delayUs;
    const waits = timing === 'excess' && cutUs <= PATIENT_CUT_US && cutUs > this.streams.quiet$.value;
    return waits ? adapt(before, 'on-time', needUs, nowUs) : after;
  }

  private schedule({ data, capturedUs, codec, repaired, headroomUs = 0 }: HostPacket): void {
    const whole = codec ? codec === 'opus' : data.length % BYTES_PER_SAMPLE === 0;
    if (data.length === 0 || !whole) return this.env.drops.add('audio', 'malformed');
    // After a change of path, what was still on the old one comes behind.
    if (capturedUs < this.newestUs - PACKET_US) return this.env.drops.add('audio', 'overtaken');
    this.newestUs = capturedUs;
    const nowUs = this.env.clock.nowUs();
    const needUs = Math.max(nowUs - capturedUs, PACKET_US) + this.leadUs + headroomUs;
    const before = this.delay ?? anchoredAt(PACKET_US + this.leadUs + headroomUs, PACE, nowUs);
    // The headroom is there for repaired sound, whose lateness says nothing of the link.
    this.delay = repaired ? before : this.adapted(before, needUs, nowUs);
    this.streams.audio$.next({
      data,
      codec,
      capturedUs,
      dueUs: capturedUs + this.delay.delayUs,
      expiresUs: capturedUs + MAX_RETURN_AGE_US,
    });
  }
}
