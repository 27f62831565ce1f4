/**
 * Goal: schedule the host's sound just far enough ahead that a busy page never lets it run dry.
 *
 * The page's thread also encodes and draws, and shares the processor with other programs. The longest recent pause of
 * that thread says how far ahead is enough.
 *
 * Limits: a pause of more than about a tenth of a second still breaks the sound. Covering it would slow every answer.
 */
import { SlidingWindow } from '../../../actors/runtime/sliding-window.js';
import { clamp } from '../../../model/basics/numbers.js';

export const FILL_US = { least: 50_000, most: 150_000 };
/** The browser takes sound in blocks and a block ahead, and the next pause may be a little longer. */
const MARGIN_US = 40_000;
const MEMORY_US = 20_000_000;
/** As fast as the playout delay can follow unheard. */
const SLEW = 0.002;

export class SpeakerFill {
  us = FILL_US.least;
  private readonly pauses = new SlidingWindow(MEMORY_US);
  private turnUs: number | undefined;

  /** For each turn of the sink. Once the sound has run dry, a step costs no further break. */
  note(nowUs: number, ranDry: boolean): void {
    const pauseUs = nowUs - (this.turnUs ?? nowUs);
    this.turnUs = nowUs;
    if (pauseUs > FILL_US.least / 2 && pauseUs < FILL_US.most) this.pauses.add(nowUs, pauseUs);
    const targetUs = clamp(this.pauses.max(nowUs) + MARGIN_US, FILL_US.least, FILL_US.most);
    const stepUs = SLEW * pauseUs;
    this.us += clamp(targetUs - this.us, -stepUs, ranDry ? Infinity : stepUs);
  }
}
