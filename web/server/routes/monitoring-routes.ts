// Metrics and health, for a monitoring system.
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import type { Service } from '../../../actors/runtime/assembly.js';
import type { WebServer } from '../http/web-server.js';

const HEALTHS = ['starting', 'flowing', 'lagging', 'dropping', 'stale', 'healing', 'failed'];

/** Keys of `status`, with the metric's name, its help and the factor to its unit. */
const FIGURES: Record<string, [string, string, number]> = {
  delay_ms: ['delay_seconds', 'From capture to hand-off.', 0.001],
  skew_ms: ['skew_seconds', 'At hand-off; positive when audio is late.', 0.001],
  round_trip_ms: ['round_trip_seconds', 'Between client and relay.', 0.001],
  fps: ['frames_per_second', 'Frames handed to the video output.', 1],
  camera_fps: ['camera_frames_per_second', 'Frames that the camera delivers.', 1],
  loss_percent: ['udp_loss_ratio', 'Packets lost on the way, before repair.', 0.01],
  repairs: ['udp_repairs', 'Lost packets that were made good on this connection.', 1],
  path_kbps: ['udp_bits_per_second', 'Media with its headers and repair.', 1000],
  level: ['level_ratio', 'The recent peak of the sound.', 1],
};

function metricsOf(services: readonly Service[]): Registry {
  const registry = new Registry();
  const options = (name: string, help: string, ...labels: string[]) => ({
    name: `farcam_${name}`,
    help,
    labelNames: ['name', 'role', ...labels],
    registers: [registry],
  });
  const health = new Gauge(options('health', '1 for the present health.', 'health'));
  const states = new Gauge(options('stage_state', '1 for each active state.', 'stage', 'state'));
  const paths = new Gauge(options('path', '1 for the way that media travels.', 'path'));
  const drops = new Counter(options('drops_total', 'Media dropped.', 'kind', 'reason'));
  const restarts = new Counter(options('restarts_total', 'Soft restarts of a sink.', 'sink'));
  const figures = Object.entries(FIGURES).map(([key, [name, help, factor]]) => ({
    key,
    factor,
    gauge: new Gauge(options(name, help)),
  }));
  for (const service of services) {
    const own = { name: service.self.name, role: service.role };
    const status: Record<string, unknown> = service.status();
    const overview = service.overview();
    for (const each of HEALTHS) health.set({ ...own, health: each }, Number(each === status.health));
    for (const path of ['tcp', 'udp']) paths.set({ ...own, path }, Number(path === status.path));
    for (const { key, factor, gauge } of figures)
      if (typeof status[key] === 'number') gauge.set(own, status[key] * factor);
    for (const [stage, active] of Object.entries(overview.stages))
      for (const state of active.split(' ')) states.set({ ...own, stage, state }, 1);
    for (const [key, count] of Object.entries(overview.drops))
      drops.inc({ ...own, kind: key.split('.')[0]!, reason: key.split('.')[1]! }, count);
    for (const [sink, count] of Object.entries((status.restarts ?? {}) as Record<string, number>))
      restarts.inc({ ...own, sink }, count);
  }
  return registry;
}

export function serveMonitoring(server: WebServer, services: readonly Service[]): void {
  let ofProcess: Registry | undefined;
  server.route('GET /metrics', async () => {
    // These sample the event loop, so they start only once somebody asks.
    if (!ofProcess)
      collectDefaultMetrics({ register: (ofProcess = new Registry()), eventLoopMonitoringPrecision: 100 });
    return {
      type: 'text/plain; version=0.0.4',
      body: await Registry.merge([metricsOf(services), ofProcess]).metrics(),
    };
  });
  const check = (unwell: readonly string[]) => () => {
    const found = services.map((service) => ({
      name: service.self.name,
      role: service.role,
      health: service.status().health,
      detail: service.status().detail,
    }));
    const ok = !found.some(({ health }) => unwell.includes(health));
    return {
      status: ok ? 200 : 503,
      type: 'application/json',
      body: JSON.stringify({ ok, services: found }),
    };
  };
  server.route('GET /healthz', check(['failed']));
  server.route('GET /readyz', check(['failed', 'healing']));
}
