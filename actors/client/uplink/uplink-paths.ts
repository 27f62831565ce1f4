import { Subject, Subscription } from 'rxjs';
import type { Carrier } from '../../../machines/client/bundler.js';
import { LossLimit } from '../../../machines/client/loss-limit.js';
import type { Hello, LinkToRelay } from '../../../model/link.js';
import type { Path } from '../../../model/paths/path.js';
import type { StageEnv } from '../../runtime/stage.js';
import { RateControl } from './rate-control.js';
import { StreamCarrier } from './stream-carrier.js';
import { UdpRoutes, type UdpOptions } from './udp-routes.js';

export interface UplinkPathsOptions extends UdpOptions {
  dial: () => LinkToRelay;
}

/** The uplink's stream and its UDP route. It keeps the rate's control on whichever of them carries the media. */
export class UplinkPaths {
  readonly rate: RateControl;
  readonly udp: UdpRoutes;
  /** Undefined between connections. */
  tcp: StreamCarrier | undefined;
  /** Emits when media has moved to another path. */
  readonly carrier$ = new Subject<Carrier>();
  /** These two are of whichever path carries the media. */
  readonly confirmed$ = new Subject<void>();
  readonly keyWanted$ = new Subject<void>();
  private readonly lossLimit = new LossLimit();
  private carrying = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly options: UplinkPathsOptions,
    shortOfCpu: () => boolean,
  ) {
    const udp = (this.udp = new UdpRoutes(env, options, {
      signal: (offer) => this.tcp?.link.send(offer),
      moved: () => this.moved(),
    }));
    const rate = (this.rate = new RateControl(env, {
      path: () => this.path,
      stream: () => this.tcp?.path,
      responsive: () => udp.works && udp.reading?.responsive === true,
      shortOfCpu,
    }));
    rate.actor.subscribe(() => udp.want(this.udpOnly || (rate.compressed && !rate.trying)));
    udp.read$.subscribe(() => {
      rate.review();
      this.limitTracks();
    });
  }

  get udpOnly(): boolean {
    return this.options.transport === 'udp';
  }

  /** Undefined where bundles have no way: the stream is forbidden, or the route takes a browser's tracks itself. */
  get path(): Path | undefined {
    const { carrier } = this.udp;
    return carrier ? carrier.path : this.udpOnly ? undefined : this.tcp?.path;
  }

  start(): void {
    this.udp.actor.start();
    this.rate.start();
  }

  /** Greets the relay on a new stream. `lost` is called when what is in flight will never be acknowledged. */
  begin(link: LinkToRelay, hello: Hello, lost: () => void): void {
    const { rate } = this;
    this.tcp = new StreamCarrier(this.env.clock, link, hello, { dial: this.options.dial, lost });
    this.tcp.path.deliveries$.subscribe((delivery) => rate.judge.note(delivery));
    rate.picture.relayFps = 0;
    link.send(hello);
  }

  acknowledged(seq: number, cameUs: number): void {
    this.tcp?.acknowledged(seq, cameUs);
    this.rate.review();
    this.confirmed$.next();
  }

  /** While UDP stands by to take over, untouched frames have a connection of their own. */
  tend(): void {
    this.tcp?.tendBulk(this.udp.works && !this.rate.compressed);
  }

  /** Returns the stream, which is the caller's to end. */
  detach(): LinkToRelay | undefined {
    const { tcp } = this;
    this.tcp = undefined;
    tcp?.resetBulk();
    this.udp.actor.send({ type: 'DISCONNECTED' });
    return tcp?.link;
  }

  close(): void {
    this.udp.actor.stop();
    this.rate.close();
  }

  private moved(): void {
    const { carrier } = this.udp;
    this.carrying.unsubscribe();
    this.carrying = new Subscription();
    this.carrying.add(carrier?.path?.keyWanted$.subscribe(() => this.keyWanted$.next()));
    this.carrying.add(carrier?.path?.deliveries$.subscribe(() => this.confirmed$.next()));
    this.rate.moved();
    this.carrier$.next(carrier ? (carrier.path ? 'datagrams' : 'tracks') : 'stream');
    this.tcp?.resetBulk();
  }

  /** A browser finds its own rate, within the best picture and what the loss allows. */
  private limitTracks(): void {
    const { route, reading } = this.udp;
    if (!route?.limit || !reading) return;
    const { best } = this.rate.picture;
    this.lossLimit.note(reading.loss, this.env.clock.nowUs());
    route.limit({ ...best, bitsPerSecond: this.lossLimit.share * best.bitsPerSecond });
  }
}
