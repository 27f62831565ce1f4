import { CardControl } from '../../media/linux/card-control.js';
import type { Clock } from '../../model/clock.js';
import { DeviceMissingError, FarcamError } from '../../model/errors.js';
import { pcmDurationUs } from '../../model/media.js';
import type { AudioHost, AudioOutput, DevicePosition, HostActivity, WriteResult } from '../../model/ports.js';
import { AlsaOutput, type AlsaBuffering } from '../alsa-output.js';
import type { Gadget } from './gadget.js';
import { RecordingDetector } from './recording-detector.js';
import { attribute } from '../../config/sysfs.js';

/** The ALSA number of the gadget's card, which changes when it is bound again. */
export function gadgetCard(gadget: Gadget): number {
  const [card] = gadget.devices('sound');
  if (!card) throw new DeviceMissingError(`The USB gadget "${gadget.name}" has no sound card yet.`);
  return Number(card.replace('card', ''));
}

/**
 * The gadget's microphone. Its card plays only while the host records, and otherwise stands still with
 * whatever it holds. So while parked it holds silence, and sound passes by on this computer's clock.
 */
export class UacOutput implements AudioOutput, AudioHost {
  readonly blockUs = 5000;
  readonly host = this;
  readonly usualDelayUs: number;
  private card: { output: AlsaOutput; rate: CardControl; queuedUs: number } | undefined;
  private parked: { result: WriteResult; emptyAtUs: number } | undefined;
  private detector = new RecordingDetector(0);

  constructor(
    private readonly gadget: Gadget,
    private readonly buffering: AlsaBuffering,
    private readonly clock: Clock,
  ) {
    this.usualDelayUs = buffering.latencyUs;
  }

  async open(): Promise<void> {
    await this.close();
    // Each request in the controller's queue holds a millisecond that has already left the card.
    const queuedUs = 1000 * Number(attribute(`${this.gadget.requireFunction('uac')}/req_number`));
    const number = gadgetCard(this.gadget);
    const output = new AlsaOutput(`hw:${number},0`, this.buffering);
    this.card = { output, rate: new CardControl(number, 'Playback Rate'), queuedUs };
    this.parked = undefined;
    await output.open();
    this.detector = new RecordingDetector(output.playedUs());
  }

  activity(): HostActivity {
    const { output, rate } = this.requireCard();
    return this.detector.look(rate.read(), output.playedUs(), this.clock.nowUs());
  }

  park(result: WriteResult): void {
    const { output } = this.requireCard();
    this.parked = { result, emptyAtUs: this.clock.nowUs() + this.usualDelayUs };
    output.refillWithSilence();
    this.detector.refilled(output.playedUs());
  }

  resume(): void {
    this.parked = undefined;
  }

  position(): DevicePosition | undefined {
    const { output, queuedUs } = this.requireCard();
    const filledUs = Math.max(0, (this.parked?.emptyAtUs ?? 0) - this.clock.nowUs());
    const position = this.parked
      ? { delayUs: filledUs, wantedUs: this.usualDelayUs - filledUs }
      : output.position();
    return position && { delayUs: position.delayUs + queuedUs, wantedUs: position.wantedUs };
  }

  write(pcm: Uint8Array): WriteResult {
    const { parked } = this;
    if (!parked) return this.requireCard().output.write(pcm);
    parked.emptyAtUs = Math.max(parked.emptyAtUs, this.clock.nowUs()) + pcmDurationUs(pcm);
    return parked.result;
  }

  async close(): Promise<void> {
    const { card } = this;
    this.card = undefined;
    card?.rate.close();
    await card?.output.close();
  }

  private requireCard() {
    if (!this.card) throw new FarcamError('The USB microphone is not open.');
    return this.card;
  }
}
