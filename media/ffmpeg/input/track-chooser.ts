/**
 * Goal: of several sound tracks, the one to listen to. That is the file's default, unless it is silent
 * or nearly so beside another, as when a screen recorder keeps desktop and microphone apart.
 *
 * Limits: it judges by what it has heard so far, and stops listening once the answer is clear.
 *
 * Rejected: mixing all tracks, which would play two languages at once, or a mix on top of its parts.
 */
import type { Packet } from 'node-av/lib';
import { attempt } from '../../../model/errors.js';
import { FAIR_SHARE, SoundMeter, trackWithSound } from '../../sound/sound-meter.js';
import { Decoder } from '../decoder.js';
import { planesOf } from '../sound/planes.js';
import type { SoundStream } from './sound-tracks.js';

/** Seconds of sound that settle the choice on the first candidate. Any other needs this divided by FAIR_SHARE. */
const ENOUGH_S = 3;

/** Undefined for a track whose header is damaged, so that the other tracks are still heard. */
const decoderOf = ({ stream }: SoundStream) => attempt(() => new Decoder(stream.codecpar));

export class TrackChooser {
  chosen: SoundStream | undefined;
  /** Empty once the choice is final. */
  private listening: { track: SoundStream; decoder: Decoder; meter: SoundMeter }[] = [];

  /** `candidates` are in order of preference. */
  constructor(candidates: SoundStream[]) {
    for (const track of candidates.length > 1 ? candidates : []) {
      const decoder = decoderOf(track);
      if (decoder) this.listening.push({ track, decoder, meter: new SoundMeter() });
    }
    this.chosen = this.listening[0]?.track ?? candidates[0];
  }

  get settled(): boolean {
    return this.listening.length === 0;
  }

  /** Whether this stream is the choice, or may yet become it. */
  considers(index: number): boolean {
    return this.chosen?.stream.index === index || this.listenerOf(index) !== undefined;
  }

  hear(packet: Packet): void {
    const listener = this.listenerOf(packet.streamIndex);
    if (!listener || packet.size === 0) return;
    const { decoder, meter } = listener;
    for (const frame of decoder.decodeNow(packet)) meter.add(planesOf(frame), frame.sampleRate);
    this.chosen = trackWithSound(this.listening).track;
    if (meter.audibleS >= (listener === this.listening[0] ? ENOUGH_S : ENOUGH_S / FAIR_SHARE)) this.close();
  }

  /** Makes the choice final. */
  close(): void {
    for (const { decoder } of this.listening.splice(0)) decoder.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  private listenerOf(index: number) {
    return this.listening.find(({ track }) => track.stream.index === index);
  }
}
