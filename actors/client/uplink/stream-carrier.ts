import type { Clock } from '../../../model/clock.js';
import { SILENCE_US } from '../../../model/deadlines.js';
import type { Hello, LinkToRelay } from '../../../model/link.js';
import { StreamPath } from '../../link/stream-path.js';
import { BulkStream } from './bulk-stream.js';

/** The TCP path of one connection to the relay. Bundles go by the call's own stream, or by a second one. */
export class StreamCarrier {
  readonly path: StreamPath;
  private readonly bulk: BulkStream;

  /** `lost` is called when the bundles that are in flight will never be acknowledged. */
  constructor(
    clock: Clock,
    readonly link: LinkToRelay,
    private readonly hello: Hello,
    { dial, lost }: { dial: () => LinkToRelay; lost: () => void },
  ) {
    const path = (this.path = new StreamPath(clock, (bundle) =>
      (this.bulk.carrier ?? link).send({ type: 'bundle', bundle }),
    ));
    this.bulk = new BulkStream(dial, () => {
      path.forget();
      lost();
    });
  }

  /** Two streams keep no order between them, so the second takes over only while nothing is in flight. */
  acknowledged(seq: number, cameUs: number): void {
    this.path.acknowledged(seq, cameUs);
    if (this.path.idle) this.bulk.takeOverIfReady();
  }

  /** Opens the second stream if it is `wanted`, and gives it up if it has fallen silent. */
  tendBulk(wanted: boolean): void {
    if (wanted && this.link.resets) this.bulk.open(this.hello);
    if (this.path.queuedUs > SILENCE_US.relay) this.bulk.giveUp();
  }

  /** The goodbye must not overtake the last bundles. */
  hangUp(): void {
    const link = this.bulk.carrier ?? this.link;
    link.send({ type: 'goodbye' });
    link.close();
  }

  /** Takes back what is stuck on the second stream. */
  resetBulk(): void {
    this.bulk.reset();
  }
}
