import type { Clock } from '../../../model/clock.js';
import type { Media } from '../../../model/media.js';
import { clamp } from '../../../model/basics/numbers.js';
import type { SeatRequest, SeatToClient } from '../../../model/seat.js';
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import type { ReturnPath } from './return-path.js';

const PATH_PERIOD_US = 5_000_000;
const MAX_PATH_US = 1_000_000;

/** Where one viewer's media leaves: its own stream, or its call's UDP connection while that works. */
export class Outlet {
  private readonly unacknowledged: { seq: number; atUs: number }[] = [];
  private readonly paths = new SlidingMinimum(PATH_PERIOD_US);
  private pathUs = 0;
  private seq = 0;

  /** `stream` is the viewer's number for it. */
  constructor(
    private readonly clock: Clock,
    private readonly link: SeatToClient,
    private readonly stream: number,
    private readonly returnPath: () => ReturnPath | undefined,
  ) {}

  get udp(): ReturnPath | undefined {
    const path = this.returnPath();
    return path?.carries ? path : undefined;
  }

  /** How long the oldest media in the viewer's own stream has waited, beyond the round trip. */
  get streamQueuedUs(): number {
    const nowUs = this.clock.nowUs();
    return nowUs - (this.unacknowledged[0]?.atUs ?? nowUs) - this.pathUs;
  }

  /** `udp` is the path to take, which only compressed media may. */
  send({ video, audio }: Media, udp: ReturnPath | undefined): void {
    const epoch = this.stream;
    if (udp) udp.sender.send({ video, audio, seq: 0, epoch, sentUs: 0, headroomUs: udp.headroomUs });
    else this.link.send({ type: 'bundle', bundle: { video, audio, seq: this.next(), epoch, sentUs: 0 } });
  }

  take(request: SeatRequest): void {
    const { unacknowledged } = this;
    const nowUs = this.clock.nowUs();
    // A beat is small and answers the latest ping, so it shows the path without the media's own time on it.
    if (request.type === 'beat')
      this.pathUs = clamp(this.paths.add(nowUs - request.seenUs, nowUs), 0, MAX_PATH_US);
    while (request.type === 'ack' && (unacknowledged[0]?.seq ?? Infinity) <= request.seq)
      unacknowledged.shift();
  }

  private next(): number {
    this.unacknowledged.push({ seq: ++this.seq, atUs: this.clock.nowUs() });
    return this.seq;
  }
}
