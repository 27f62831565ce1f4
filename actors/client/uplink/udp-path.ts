import { Subscription } from 'rxjs';
import { LossLimit } from '../../../machines/client/loss-limit.js';
import { pathMachine, type Departure } from '../../../machines/link/path.js';
import type { BundleSender, PathReading, Transport, UdpDialer, UdpRoute } from '../../../model/datagrams.js';
import { UDP } from '../../../model/datagrams.js';
import { messageOf } from '../../../model/errors.js';
import type { Answer, Offer } from '../../../model/link.js';
import { pathStatus } from '../../link/path-status.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import { UdpBudget } from '../../link/udp-budget.js';
import type { RateControl } from './rate-control.js';
import type { WayBack } from '../seat/downlink.js';

/** A stuck stream says nothing of the link but that it has narrowed, and its backlog will take a share. */
const STUCK_BUDGET_BPS = 250_000;

export interface UdpPathOptions {
  /** Without a dialer, media stays on the stream. */
  udp?: UdpDialer | undefined;
  transport?: Transport | undefined;
  /** Takes the host's sound and screen from each route that can bring them. */
  wayBack?: WayBack | undefined;
}

export interface UdpPathObserver {
  signal(offer: Offer): void;
  /** Media now goes the other way. */
  moved(): void;
  /** The relay has confirmed more packets. */
  confirmed(roundTripUs: number): void;
  keyWanted(): void;
  /** Whether a bundle has been on the stream for too long. */
  streamStuck(): boolean;
}

/** Opens and closes the UDP routes beside the uplink's stream, and moves the media as its machine decides. */
export class UdpPath {
  readonly actor;
  readonly budget: UdpBudget;
  /** The route, while it carries the media. */
  carrier: UdpRoute | undefined;
  private route: UdpRoute | undefined;
  private reading: PathReading | undefined;
  /** Of the latest offer. It also rises when that is given up, so that its answer is ignored. */
  private id = 0;
  private readonly lossLimit = new LossLimit();
  private watching = new Subscription();
  private carrying = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly rate: RateControl,
    private readonly options: UdpPathOptions,
    private readonly observer: UdpPathObserver,
  ) {
    this.budget = new UdpBudget(env, {
      picture: () => rate.picture,
      setVideoBps: (videoBps) => rate.actor.send({ type: 'UDP_BUDGET', videoBps }),
    });
    const actor = (this.actor = createStageActor(pathMachine, { insists: this.insists }, env));
    actor.on('open', () => void this.open());
    actor.on('close', () => this.closeRoute());
    actor.on('to-udp', ({ departure }) => this.toUdp(departure));
    actor.on('to-tcp', () => this.toTcp());
    actor.on('try-tcp', () => rate.actor.send({ type: 'PROBE' }));
  }

  get insists(): boolean {
    return this.options.transport === 'udp';
  }

  /** Whether UDP gets through, while media goes by TCP. */
  get standsBy(): boolean {
    return this.actor.getSnapshot().matches({ path: { tcp: 'standby' } });
  }

  get sender(): BundleSender | undefined {
    return this.carrier?.sender;
  }

  /** Of the route, while it carries the media. */
  get roundTripUs(): number | undefined {
    return this.carrier && this.reading?.roundTripUs;
  }

  /** Whether media has no way through the uplink: it must not use the stream, or a route takes it itself. */
  get bypassed(): boolean {
    return this.carrier ? !this.carrier.sender : this.insists;
  }

  start(): void {
    this.actor.start();
    this.budget.actor.start();
  }

  /** Returns why UDP cannot be used with a relay that has these capabilities, if it cannot. */
  connected(capabilities: readonly string[]): string | undefined {
    const { udp } = this.options;
    let obstacle: string | undefined;
    if (!udp) obstacle = 'Media goes by TCP alone.';
    else if (!capabilities.includes(UDP)) obstacle = 'The relay takes no media over UDP.';
    this.actor.send({ type: 'CONNECTED', obstacle });
    return obstacle;
  }

  disconnected(): void {
    this.actor.send({ type: 'DISCONNECTED' });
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

  status() {
    return pathStatus(this.carrier && this.reading);
  }

  close(): void {
    this.disconnected();
    this.actor.stop();
    this.budget.actor.stop();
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
      this.watching = route.readings$.subscribe({
        next: (reading) => {
          this.limit(route, reading);
          this.read(route, reading);
        },
        complete: () => this.fail('The UDP connection has failed.'),
      });
      const wayBack = this.options.wayBack?.attach(route) ?? false;
      this.observer.signal({ type: 'offer', id, sdp: route.sdp, wayBack });
    } catch (error) {
      if (id === this.id) this.fail(`UDP cannot be used here. ${messageOf(error)}`);
    }
  }

  private closeRoute(): void {
    this.id++;
    this.watching.unsubscribe();
    this.route?.close();
    this.route = undefined;
  }

  private limit(route: UdpRoute, { loss }: PathReading): void {
    if (!route.limit) return;
    const picture = this.rate.pictureLimit;
    this.lossLimit.note(loss, this.env.clock.nowUs());
    route.limit({ ...picture, bitsPerSecond: this.lossLimit.share * picture.bitsPerSecond });
  }

  private read({ sender }: UdpRoute, reading: PathReading): void {
    const { rate } = this;
    this.reading = reading;
    this.actor.send({
      type: 'READING',
      ...reading,
      compressed: !sender || rate.quality !== undefined,
      passes: !!sender && rate.passes,
      misjudged: rate.misjudged,
      stuck: this.observer.streamStuck(),
      roomy: this.budget.atCeiling,
    });
  }

  private toUdp(departure: Departure): void {
    const { route, rate, observer } = this;
    this.carrier = route;
    route?.carry(true);
    const sender = route?.sender;
    if (sender) {
      this.budget.start(sender, departure === 'stuck' && !rate.quality ? STUCK_BUDGET_BPS : rate.budgetBps);
      this.carrying = sender.keyWanted$.subscribe(() => observer.keyWanted());
      this.carrying.add(sender.deliveries$.subscribe(({ roundTripUs }) => observer.confirmed(roundTripUs)));
    }
    observer.moved();
  }

  private toTcp(): void {
    this.carrying.unsubscribe();
    this.carrier?.carry(false);
    this.carrier = undefined;
    this.budget.stop();
    this.rate.actor.send({ type: 'TCP' });
    this.observer.moved();
  }
}
