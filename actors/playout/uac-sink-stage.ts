import type { Subscription } from 'rxjs';
import { fitOf, speedFor } from '../../machines/playout/sound-fit.js';
import { uacSinkMachine } from '../../machines/playout/uac-sink.js';
import { PauseDetector } from '../../media/sound/pause-detector.js';
import { peakOf } from '../../media/sound/pcm.js';
import { PlayoutBuffer, type Block } from '../../media/sound/playout-buffer.js';
import { TIMER_LEAD_US } from '../../model/clock.js';
import type { SoundDecoders } from '../../model/codecs.js';
import { pcmDurationUs, samplesToUs, usToSamples, type Scheduled } from '../../model/media.js';
import { rounded } from '../../model/basics/numbers.js';
import type { AudioHost, AudioOutput, DevicePosition, HostActivity } from '../../model/ports.js';
import { tell } from '../runtime/decide.js';
import { SlidingWindow } from '../runtime/sliding-window.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import { OpusReader } from './opus-reader.js';
import { OutputKeeper } from './output-keeper.js';
import type { AudioDemand, AudioStreams } from './playout-edges.js';

/** An output with no clock is brought up to date after a hiccup this long, and skipped ahead after a longer. */
const CATCH_UP_US = 80_000;
/** Devices report their delay in coarse steps, which are averaged over about this time. */
const SMOOTHING_US = 500_000;
/** A reported delay this far from the expected one is a real break, not coarseness. */
const DEVICE_JUMP_US = 30_000;
/** A change of the lead that is worth telling the epoch clock. */
const LEAD_STEP_US = 10_000;
/** The shortest write to an output that takes any length, which is also all the lead that it needs. */
const LEAST_BLOCK_US = 1000;

/** Keeps the audio output fed, with silence when no sound is due. It closes the output. */
export class UacSinkStage {
  readonly actor;
  readonly keeper: OutputKeeper;
  private readonly buffer: PlayoutBuffer;
  private readonly reader: OpusReader;
  /** When the first sample of the next block will be heard. */
  private nextUs = -Infinity;
  /** When the block being rendered will really be heard, if that is later. */
  private soundsUs = 0;
  private activity: HostActivity | undefined;
  private readonly peaks = new SlidingWindow(300_000);
  private readonly pauses = new PauseDetector();
  private timer: unknown;
  private readonly subscription: Subscription;

  constructor(
    private readonly env: StageEnv,
    private readonly streams: AudioStreams,
    private readonly output: AudioOutput,
    decoders: (() => Promise<SoundDecoders>) | undefined,
  ) {
    const actor = (this.actor = createStageActor(uacSinkMachine, undefined, env));
    const buffer = (this.buffer = new PlayoutBuffer(
      usToSamples(output.maxBlockUs ?? output.blockUs),
      (reason, packets) => env.drops.add('audio', reason, packets),
    ));
    const reader = (this.reader = new OpusReader(env, decoders, (packet) => this.queue(packet)));
    this.demand({ leadUs: output.maxBlockUs ? LEAST_BLOCK_US : output.blockUs + (output.usualDelayUs ?? 0) });
    this.keeper = new OutputKeeper(env, 'audio', output, (event) => actor.send(event));
    actor.on('open', () => {
      this.activity = undefined;
      this.keeper.open();
    });
    actor.on('park', ({ result }) => this.tellHost(false, (host) => host.park(result)));
    actor.on('resume', () => this.tellHost(true, (host) => host.resume()));
    actor.on('start', ({ skipUs }) => this.write(buffer.start(skipUs)));
    actor.start();
    this.subscription = streams.audio$.subscribe((item) => {
      if (item !== 'flush') return reader.take(item);
      reader.flush();
      buffer.flush();
    });
    this.subscription.add(
      streams.restart$.subscribe(
        ({ sink, reason }) => sink === 'uac' && actor.send({ type: 'RESTART', reason }),
      ),
    );
    this.turn();
  }

  facts() {
    return {
      listening: this.streams.audioDemand$.value.listening,
      level: rounded(this.peaks.max(this.env.clock.nowUs()), 3),
      evidence: this.keeper.evidence(),
      restarts: this.actor.getSnapshot().context.restarts,
    };
  }

  async close(): Promise<void> {
    this.subscription.unsubscribe();
    this.env.clock.clearTimeout(this.timer);
    this.actor.stop();
    await Promise.all([this.keeper.close(), this.reader.close()]);
  }

  /** Undefined unless the output is open. */
  private get playout() {
    const { value } = this.actor.getSnapshot();
    return typeof value === 'object' ? value.running.playout : undefined;
  }

  private get running(): boolean {
    return this.playout !== undefined;
  }

  private queue(packet: Scheduled): void {
    const { quiet$ } = this.streams;
    this.buffer.push(packet);
    const quietUs = this.pauses.add(peakOf(packet.data), pcmDurationUs(packet.data));
    if (quietUs !== quiet$.value) quiet$.next(quietUs);
  }

  private demand(change: Partial<AudioDemand>): void {
    this.streams.audioDemand$.next({ ...this.streams.audioDemand$.value, ...change });
  }

  private turn(): void {
    const { clock } = this.env;
    let waitUs = this.output.blockUs;
    try {
      if (this.running) this.watchHost();
      const position = this.running ? this.output.position() : undefined;
      if (position) this.followDevice(position);
      else if (this.running) waitUs = this.followOwnClock();
      else this.nextUs = -Infinity;
    } catch (error) {
      this.keeper.broke(error);
    }
    this.timer = clock.setTimeout(() => this.turn(), waitUs / 1000);
  }

  private watchHost(): void {
    const before = this.activity;
    const now = this.output.host?.activity();
    this.activity = now;
    if (now && (now.recording !== before?.recording || now.moving !== before?.moving)) {
      this.actor.send({ type: 'HOST', ...now });
    }
  }

  private tellHost(listening: boolean, act: (host: AudioHost) => void): void {
    this.demand({ listening });
    try {
      if (this.output.host) act(this.output.host);
    } catch (error) {
      this.keeper.broke(error);
    }
  }

  /** Writes each block when it is due, and returns the wait for the next. */
  private followOwnClock(): number {
    const nowUs = this.env.clock.nowUs();
    if (nowUs - this.nextUs > CATCH_UP_US) this.nextUs = nowUs;
    while (this.nextUs - TIMER_LEAD_US <= nowUs) this.render(nowUs);
    return this.nextUs - TIMER_LEAD_US - nowUs;
  }

  private followDevice({ delayUs, wantedUs }: DevicePosition): void {
    const { blockUs } = this.output;
    const nowUs = this.env.clock.nowUs();
    const errorUs = nowUs + delayUs - this.nextUs;
    const broken = Math.abs(errorUs) > DEVICE_JUMP_US || this.nextUs < nowUs;
    this.nextUs = broken ? nowUs + delayUs : this.nextUs + (errorUs * blockUs) / SMOOTHING_US;
    for (let leftUs = wantedUs; leftUs > 0; leftUs -= blockUs) this.render(this.nextUs);

    const leadUs = delayUs + wantedUs + blockUs;
    if (Math.abs(leadUs - this.streams.audioDemand$.value.leadUs) > LEAD_STEP_US) this.demand({ leadUs });
  }

  /** Where any length may be written, a block ends with the sound that has come, so that none has to be waited for. */
  private nextBlockUs(): number {
    const { blockUs, maxBlockUs } = this.output;
    if (!maxBlockUs) return blockUs;
    const readySamples = this.buffer.readySamples;
    const samples =
      readySamples < usToSamples(LEAST_BLOCK_US)
        ? usToSamples(blockUs)
        : Math.min(readySamples, usToSamples(maxBlockUs));
    return samplesToUs((this.buffer.blockSamples = samples));
  }

  private render(soundsUs: number): void {
    const blockUs = this.nextBlockUs();
    const lateUs = this.nextUs - (this.buffer.dueUs ?? Infinity);
    const fit = fitOf(lateUs, blockUs, this.buffer.continuous && this.playout !== 'silent');
    this.soundsUs = soundsUs;
    this.nextUs += blockUs;
    tell(this.actor, { type: fit, lateUs });
    // The machine has had sound that is apart written already, by emitting `start`.
    if (fit === 'APART' || !this.running) return;
    if (this.playout === 'silent') this.write(this.buffer.silence());
    else this.write(this.buffer.play(this.playout === 'resampling' ? speedFor(lateUs) : 1));
  }

  private write({ data, live }: Block): void {
    if (live) this.peaks.add(this.env.clock.nowUs(), peakOf(data));
    if (this.keeper.write(data)) this.streams.audioHandoffs$.next({ data, atUs: this.soundsUs, live });
  }
}
