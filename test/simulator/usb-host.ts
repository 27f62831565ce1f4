// Outputs with a USB host behind them, which chooses the mode and may stop watching or listening.
import { BehaviorSubject } from 'rxjs';
import { Screen, Speaker } from './devices.js';

export class UsbScreen extends Screen {
  constructor(time, judge, mode) {
    super(time, judge);
    this.demand$ = new BehaviorSubject({ mode, watching: true, maxFrameBytes: 1 << 20 });
  }

  choose(change) {
    this.demand$.next({ ...this.demand$.value, ...change });
  }

  write(data) {
    return this.demand$.value.watching ? super.write(data) : 'no-reader';
  }
}

export class UsbSpeaker extends Speaker {
  activity = { recording: true, moving: true };
  private parked;
  host = {
    activity: () => this.activity,
    park: (result) => (this.parked = result),
    resume: () => (this.parked = undefined),
  };

  position() {
    return this.parked ? undefined : super.position();
  }

  write(pcm) {
    if (!this.parked) return super.write(pcm);
    this.play(new Uint8Array(4));
    return this.parked;
  }
}
