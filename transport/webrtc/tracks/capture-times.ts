/**
 * Goal: RTP timestamps as capture times on the client's clock, in sync from the first packet.
 *
 * At first each track is placed as if its quickest packet had left when it was captured. Capture times in the
 * packets, or sender reports, then put both tracks on the sender's NTP clock, which fixes their relation. A sender
 * report also says when it left, and the quickest one ties that clock to the client's.
 *
 * Sound only slews to where it belongs, and the picture is placed relative to the sound. So a correction puts the
 * two in sync at once, and yet does not break the sound.
 *
 * Limits: what a sender does not count, such as an encoder's delay before it stamps, cannot be seen from here.
 *
 * Rejected: having the page state its NTP clock. No browser shows it, and it parts from the calendar after a sleep.
 */
import { clamp } from '../../../model/basics/numbers.js';
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import type { Kind } from './offer.js';
import { TrackClock, TRANSIT_PERIOD_US } from './track-clock.js';

/** Well within what the audio sink follows by resampling. */
const MAX_SLEW = 0.002;
/** Errors that are stepped over. Stamps that are too late must stay short of counting as in the future. */
const STEP_US = { tooLate: 60_000, tooEarly: 100_000 };
/** The longest believable time from capture to sending, for the quicker track and between the two. */
const MAX_WAIT_US = { quicker: 250_000, between: 600_000 };
/** Sound that has paused for this long starts anew, so it can be moved for nothing. */
const PAUSE_US = 200_000;

const isSlewed = (errorUs: number): boolean => errorUs < STEP_US.tooLate && -errorUs < STEP_US.tooEarly;

export class CaptureTimes {
  private readonly tracks: Partial<Record<Kind, TrackClock>> = {};
  private reports = new SlidingMinimum(2 * TRANSIT_PERIOD_US);
  /** The client's clock less the sender's NTP clock, by the quickest sender report. */
  private ntpToClientUs = Infinity;
  /** The offset in use for sound, and the timestamp that it was last used for. */
  private sound: { offsetUs: number; mediaUs: number } | undefined;

  /** A new stream has timestamps of its own. */
  begin(kind: Kind): TrackClock {
    return (this.tracks[kind] = new TrackClock());
  }

  noteSenderReport(ntpUs: number, departureUs: number): void {
    this.ntpToClientUs = this.reports.add(departureUs - ntpUs, departureUs);
  }

  /** The client's clock has jumped. */
  forget(): void {
    for (const track of Object.values(this.tracks)) {
      track.forget();
      // A track that is paused would keep its bound on the old clock.
      track.ntpBoundUs = undefined;
    }
    this.reports = new SlidingMinimum(2 * TRANSIT_PERIOD_US);
    this.ntpToClientUs = Infinity;
    this.sound = undefined;
  }

  /** For sound in the order in which it is played. */
  stampSound(mediaUs: number): number {
    const aimUs = this.aimUs('audio');
    const { sound } = this;
    let offsetUs = aimUs;
    if (sound && Math.abs(mediaUs - sound.mediaUs) < PAUSE_US) {
      const errorUs = sound.offsetUs - aimUs;
      const slewUs = MAX_SLEW * Math.abs(mediaUs - sound.mediaUs);
      if (isSlewed(errorUs)) offsetUs = sound.offsetUs - clamp(errorUs, -slewUs, slewUs);
    }
    this.sound = { offsetUs, mediaUs };
    return Math.round(mediaUs + offsetUs);
  }

  /** While sound is heard, a frame shares its error. */
  stampFrame(mediaUs: number): number {
    const stampUs = mediaUs + this.aimUs('video');
    const { sound } = this;
    const heard = sound && stampUs - (sound.mediaUs + sound.offsetUs) < MAX_WAIT_US.between;
    const errorUs = heard ? sound.offsetUs - this.aimUs('audio') : 0;
    return Math.round(stampUs + (isSlewed(errorUs) ? errorUs : 0));
  }

  /** The best estimate of the offset from this track's timestamps to the client's clock. */
  private aimUs(kind: Kind): number {
    const { transitOffsetUs = 0, ntpOffsetUs } = this.tracks[kind] ?? {};
    const boundsUs = Object.values(this.tracks).map(({ ntpBoundUs }) => ntpBoundUs ?? NaN);
    const boundUs = Math.min(...boundsUs);
    const agree = Math.max(...boundsUs) - boundUs < MAX_WAIT_US.between;
    if (ntpOffsetUs === undefined || !agree) return transitOffsetUs;
    const believable = boundUs - this.ntpToClientUs < MAX_WAIT_US.quicker;
    return ntpOffsetUs + (believable ? Math.min(boundUs, this.ntpToClientUs) : boundUs);
  }
}
