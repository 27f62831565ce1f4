/** A peak under this is room noise, however quiet the speaker: -45 dB of full scale. */
const SILENT = 0.0056;
/** A peak under this share of recent speech is a pause too: -20 dB. */
const PAUSE_SHARE = 0.1;
/** In this time the memory of loud sound falls to 1/e. */
const MEMORY_US = 5_000_000;
/** The length is given in steps and up to a limit, so that it seldom changes. */
const STEP_US = 50_000;
const MAX_US = 900_000;

/** Finds pauses in speech from the peak of each packet. */
export class PauseDetector {
  private loud = 0;
  private quietUs = 0;

  /** `peak` is from 0 to 1. Returns how long the sound has now been quiet. */
  add(peak: number, durationUs: number): number {
    this.loud = Math.max(peak, this.loud * Math.exp(-durationUs / MEMORY_US));
    const quiet = peak < Math.max(SILENT, PAUSE_SHARE * this.loud);
    this.quietUs = quiet ? Math.min(MAX_US, this.quietUs + durationUs) : 0;
    return STEP_US * Math.floor(this.quietUs / STEP_US);
  }
}
