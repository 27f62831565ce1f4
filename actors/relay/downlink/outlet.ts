import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import { BASE_PERIOD_US } from '../../../model/paths/delivery-meter.js';
import type { Media } from '../../../model/media.js';
import { WINDOW_US } from '../../../model/paths/path.js';
import type { Surroundings } from '../../../model/ports.js';
import type { SeatRequest, SeatToClient } from '../../../model/seat.js';
import { StreamPath } from '../../link/stream-path.js';
import type { Downlink } from './downlink.js';
import { Lane } from './lane.js';

/** Where one viewer's media leaves: its own stream, or its call's UDP connection while that works. */
export class Outlet {
  /** Only compressed media may go by UDP. */
  compressed = false;
  private readonly stream: StreamPath;
  private readonly own: Lane;
  private readonly beats = new SlidingMinimum(BASE_PERIOD_US);

  /** `number` is the viewer's number for its stream. */
  constructor(
    private readonly env: Surroundings,
    link: SeatToClient,
    private readonly number: number,
    private readonly downlink: () => Downlink | undefined,
  ) {
    this.stream = new StreamPath(env.clock, (bundle) => link.send({ type: 'bundle', bundle }));
    // Each viewer has a budget, so its states are not among the stage's.
    this.own = new Lane({ ...env, transitions: { next() {} } }, this.stream);
    this.own.budget.use(this.stream);
  }

  get lane(): Lane {
    const downlink = this.compressed ? this.downlink() : undefined;
    return downlink?.carries ? downlink.lane : this.own;
  }

  get path(): 'udp' | 'tcp' {
    return this.lane === this.own ? 'tcp' : 'udp';
  }

  /** Without room, media is left out, so that a slow viewer misses some and is never behind. */
  hasRoom(kind: 'video' | 'audio'): boolean {
    return this.lane.path.queuedUs <= WINDOW_US[kind];
  }

  send(media: Media): void {
    this.lane.path.send(media, this.number);
  }

  take(request: SeatRequest): void {
    const nowUs = this.env.clock.nowUs();
    // A beat is small and answers the latest ping, so it shows the path without the media's own time on it.
    if (request.type === 'beat')
      this.stream.pingUs = Math.max(0, this.beats.add(nowUs - request.seenUs, nowUs));
    if (request.type === 'ack') this.stream.acknowledged(request.seq, request.seenUs ?? nowUs);
  }

  close(): void {
    this.own.budget.close();
  }
}
