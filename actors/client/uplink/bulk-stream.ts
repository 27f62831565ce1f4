/**
 * Goal: frames that are stuck on TCP can be taken back, without ending the call.
 *
 * A few untouched frames fill a link that has narrowed for many seconds, and only resetting their connection
 * stops them. So while UDP stands by to take over, bundles have a connection of their own.
 *
 * Limits: it is tried once for each stay on TCP. Without it, bundles go by the call's own stream.
 *
 * Rejected: resetting the call's own stream, which would end the UDP connection and the clock's estimate too.
 */
import type { Subscription } from 'rxjs';
import type { Hello, LinkToRelay } from '../../../model/link.js';

export class BulkStream {
  /** The stream, while bundles go by it. */
  carrier: LinkToRelay | undefined;
  private link: LinkToRelay | undefined;
  private listening: Subscription | undefined;
  private welcomed = false;
  private tried = false;

  /** `lost` is called when the bundles that are in flight will never be acknowledged. */
  constructor(
    private readonly dial: () => LinkToRelay,
    private readonly lost: () => void,
  ) {}

  /** `hello` is the one that the call's own stream began with. */
  open(hello: Hello): void {
    if (this.tried) return;
    this.tried = true;
    this.link = this.dial();
    this.listening = this.link.incoming$.subscribe({
      next: ({ type }) => (this.welcomed ||= type === 'welcome'),
      error: () => this.giveUp(),
      complete: () => this.giveUp(),
    });
    this.link.send({ ...hello, takeOver: false, secondStream: true });
  }

  /** Call it only while no bundle is in flight, since two streams keep no order between them. */
  takeOverIfReady(): void {
    if (this.welcomed) this.carrier = this.link;
  }

  giveUp(): void {
    const { carrier } = this;
    this.listening?.unsubscribe();
    this.link?.abort();
    this.link = this.carrier = undefined;
    this.welcomed = false;
    if (carrier) this.lost();
  }

  /** Gives it up, and allows another try. */
  reset(): void {
    this.giveUp();
    this.tried = false;
  }
}
