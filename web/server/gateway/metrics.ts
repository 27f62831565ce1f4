// A gateway's metrics. None is labelled by relay or address, so they stay few and tell nobody who calls whom.
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';

export class GatewayMetrics {
  private readonly registry = new Registry();
  private sampling = false;
  readonly broker = new Gauge(this.options('broker_connected', '1 while the broker can be reached.'));
  readonly tunnels = new Gauge(this.options('tunnels', 'Open tunnels.', 'standing'));
  readonly admissions = new Counter(this.options('admissions_total', 'Tunnels that a relay admitted.'));
  readonly refusals = new Counter(
    this.options('refusals_total', 'Tunnels refused or ended for a limit.', 'reason'),
  );
  readonly bytes = new Counter(
    this.options('bytes_total', 'Carried up to relays, and down to callers.', 'direction'),
  );

  text(): Promise<string> {
    // These sample the event loop, so they start only once somebody asks.
    if (!this.sampling) collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    this.sampling = true;
    return this.registry.metrics();
  }

  private options(name: string, help: string, ...labelNames: string[]) {
    return { name: `farcam_gateway_${name}`, help, labelNames, registers: [this.registry] };
  }
}
