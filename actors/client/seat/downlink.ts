import { Subject, takeUntil } from 'rxjs';
import type { Clock } from '../../../model/clock.js';
import type { Deadlines, UdpRoute } from '../../../model/paths/datagrams.js';
import type { Bundle } from '../../../model/media.js';
import { MAX_RETURN_AGE_US, type SeatToRelay, type Viewer } from '../../../model/seat.js';
import type { DropCounter } from '../../runtime/drop-counter.js';

/** After input, the screen is shown without waiting for its sound for this long. */
const HURRY_US = 1_000_000;

/** How the host's sound is played. */
export interface SoundTiming {
  /** From a stamp on this computer's clock to the ear. Undefined while no sound comes. */
  delayUs(): number | undefined;
  /** For a stamp on the relay's clock. */
  deadlineUs(relayUs: number): number;
}

/** What the streams of one client's seat share: its call's UDP connection, and the timing of the sound. */
export class Downlink {
  /** What comes by UDP. Each bundle's `epoch` is the number of its stream. */
  readonly bundles$ = new Subject<Bundle>();
  sound: SoundTiming | undefined;
  /** The route, while it works. */
  private route: UdpRoute | undefined;
  private readonly lost$ = new Subject<void>();
  private roundTripUs = 0;
  private inputUs = -Infinity;
  private streams = 0;

  constructor(
    private readonly clock: Clock,
    readonly clientId: string,
    private readonly drops: DropCounter,
  ) {}

  viewer(codecs: readonly string[]): Viewer {
    return { codecs, clientId: this.clientId, stream: ++this.streams };
  }

  /** Returns whether the route has a downlink. */
  attach(route: UdpRoute): boolean {
    if (!route.back) return false;
    const deadlines: Deadlines = {
      soundDeadlineUs: (relayUs) => this.sound?.deadlineUs(relayUs) ?? -Infinity,
      // Stamps here leave out the time on the way, which the relay must count.
      delayUs: () => (this.sound?.delayUs() ?? MAX_RETURN_AGE_US) + this.roundTripUs / 2,
      drop: (reason) => this.drops.add('packet', reason),
    };
    route.back
      .receive(deadlines)
      .bundles$.subscribe((bundle) => this.bundles$.next({ ...bundle, overUdp: true }));
    route.readings$.subscribe(({ roundTripUs }) => (this.roundTripUs = roundTripUs));
    return true;
  }

  /** Names the route that works now, if one does. */
  use(route: UdpRoute | undefined): void {
    if (route === this.route) return;
    this.route = route;
    this.lost$.next();
  }

  get takesInput(): boolean {
    return this.route?.back?.takesInput === true;
  }

  /** A stream for input on the UDP connection, which ends when that stops working. Undefined if it does not work now. */
  dialInput(): SeatToRelay | undefined {
    const link = this.takesInput ? this.route?.back?.dialSeat?.() : undefined;
    return link && { ...link, incoming$: link.incoming$.pipe(takeUntil(this.lost$)) };
  }

  noteInput(): void {
    this.inputUs = this.clock.nowUs();
  }

  /** How long a frame is held to meet its sound. Whoever types or points must see the answer first. */
  get screenDelayUs(): number {
    return this.clock.nowUs() - this.inputUs < HURRY_US ? 0 : (this.sound?.delayUs() ?? 0);
  }
}
