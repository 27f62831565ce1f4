import { LinkMeter } from '../../../machines/client/link-meter.js';
import { SILENCE_US } from '../../../model/deadlines.js';
import type { Hello, LinkToRelay } from '../../../model/link.js';
import type { Bundle } from '../../../model/media.js';
import { BulkStream } from './bulk-stream.js';

/** Numbers and meters the bundles that go by TCP, on the call's own stream or on a second one. */
export class StreamCarrier {
  meter = new LinkMeter();
  private call: { link: LinkToRelay; hello: Hello } | undefined;
  private readonly bulk: BulkStream;
  private seq = 0;

  /** `lost` is called when the bundles that are in flight will never be acknowledged. */
  constructor(dial: () => LinkToRelay, lost: () => void) {
    this.bulk = new BulkStream(dial, () => {
      this.meter = new LinkMeter();
      lost();
    });
  }

  /** Greets the relay on a new stream. */
  begin(link: LinkToRelay, hello: Hello): void {
    this.call = { link, hello };
    this.seq = 0;
    this.meter = new LinkMeter();
    link.send(hello);
  }

  /** Opens the second stream if it is `wanted`, and gives it up if it has fallen silent. */
  tendBulk(wanted: boolean, nowUs: number): void {
    if (wanted && this.call?.link.resets) this.bulk.open(this.call.hello);
    if (this.meter.inFlight(nowUs).ageUs > SILENCE_US.relay) this.bulk.giveUp();
  }

  send({ video, audio, padding, epoch, sentUs, headroomUs }: Omit<Bundle, 'seq'>, bytes: number): void {
    if (!this.bulk.carrier && this.meter.idle) this.bulk.takeOverIfReady();
    const seq = ++this.seq;
    const quiet = !this.meter.sent(seq, bytes, padding ? 'padding' : video ? 'frame' : 'sound', sentUs);
    const bundle = { video, audio, seq, epoch, sentUs, quiet, padding, headroomUs };
    this.link?.send({ type: 'bundle', bundle });
  }

  /** The goodbye must not overtake the last bundles. */
  hangUp(): void {
    const { link } = this;
    link?.send({ type: 'goodbye' });
    link?.close();
  }

  /** Takes back what is stuck on the second stream. */
  resetBulk(): void {
    this.bulk.reset();
  }

  detach(): void {
    this.call = undefined;
    this.bulk.reset();
  }

  private get link(): LinkToRelay | undefined {
    return this.bulk.carrier ?? this.call?.link;
  }
}
