import { Subject } from 'rxjs';
import { UDP, type Transport, type UdpDialer, type UdpRoute } from '../../../model/paths/datagrams.js';
import { messageOf } from '../../../model/errors.js';
import type { Answer, Offer } from '../../../model/link.js';
import { PathWatch } from '../../link/path-watch.js';
import type { StageEnv } from '../../runtime/stage.js';
import type { Downlink } from '../seat/downlink.js';

export interface UdpOptions {
  /** Without a dialer, media stays on the stream. */
  udp?: UdpDialer | undefined;
  transport?: Transport | undefined;
  /** Takes the host's sound and screen from each route that can bring them. */
  downlink?: Downlink | undefined;
}

/** Opens and closes the UDP routes beside the uplink's stream, as the path machine decides. */
export class UdpRoutes extends PathWatch {
  /** Emits after each reading of the route. */
  readonly read$ = new Subject<void>();
  /** The route, while it carries the media. */
  carrier: UdpRoute | undefined;
  route: UdpRoute | undefined;
  /** Of the latest offer. It also rises when that is given up, so that its answer is ignored. */
  private id = 0;

  constructor(
    env: StageEnv,
    private readonly options: UdpOptions,
    private readonly observer: { signal(offer: Offer): void; moved(): void },
  ) {
    super(env, options.transport === 'udp');
    const { actor } = this;
    actor.on('open', () => void this.open());
    actor.on('close', () => this.closeRoute());
    actor.on('to-udp', () => this.move(this.route));
    actor.on('to-tcp', () => this.move(undefined));
    actor.subscribe(() => options.downlink?.use(this.works ? this.route : undefined));
  }

  /** Returns why UDP cannot be used with a relay that has these capabilities, if it cannot. */
  connected(capabilities: readonly string[]): string | undefined {
    let obstacle: string | undefined;
    if (!this.options.udp) obstacle = 'Media goes by TCP alone.';
    else if (!capabilities.includes(UDP)) obstacle = 'The relay takes no media over UDP.';
    this.actor.send({ type: 'CONNECTED', obstacle });
    return obstacle;
  }

  take({ id, sdp, error }: Answer): void {
    if (id !== this.id) return;
    try {
      if (error) this.fail(`The relay refused UDP. ${error}`);
      else this.route?.accept(sdp);
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  private fail(reason: string): void {
    this.actor.send({ type: 'FAILED', reason });
  }

  private async open(): Promise<void> {
    this.closeRoute();
    const { id } = this;
    try {
      const route = await this.options.udp!.open();
      if (id !== this.id) return route.close();
      this.route = route;
      this.watch(route.readings$, () => this.read$.next());
      const downlink = this.options.downlink?.attach(route) ?? false;
      this.observer.signal({ type: 'offer', id, sdp: route.sdp, wayBack: downlink });
    } catch (error) {
      if (id === this.id) this.fail(`UDP cannot be used here. ${messageOf(error)}`);
    }
  }

  private closeRoute(): void {
    this.id++;
    this.unwatch();
    this.route?.close();
    this.route = undefined;
  }

  private move(route: UdpRoute | undefined): void {
    this.carrier?.carry(false);
    this.carrier = route;
    route?.carry(true);
    this.observer.moved();
  }
}
