import { DirectProbe } from '../../../actors/probes/direct-probe.js';
import { Relay } from '../../../actors/relay/relay.js';
import { serveOn } from '../../../actors/runtime/service.js';
import { NO_STORAGE } from '../../../config/stores/calibration-store.js';
import { NO_OFFSETS } from '../../../model/offsets.js';
import { systemClock } from '../../../model/system-clock.js';
import { Broker } from '../../../transport/nats/broker.js';
import { NatsBus } from '../../../transport/nats/nats-bus.js';
import { peer } from '../../simulator/simulation.js';
import { afterTest } from '../suite.js';

/** Real relays in this process, each with its own connection. Their outputs tick slowly, so that hundreds fit. */
export function startIdleRelays(count, nodes, clock = systemClock) {
  const output = {
    blockUs: 500_000,
    open: async () => {},
    position() {},
    write: () => 'written',
    close: async () => {},
  };
  const start = async (_, index) => {
    const self = { ...peer(`relay-${index}`), version: '0.1.0' };
    const options = {
      self,
      mode: { width: 16, height: 16, fps: 2 },
      offsets: NO_OFFSETS,
      calibration: NO_STORAGE,
      Probe: DirectProbe,
    };
    const relay = new Relay(
      { clock, log() {} },
      { ...options, video: output, audio: output, converter: { close() {} } },
    );
    const bus = new NatsBus(
      Broker.persistent({ nats: nodes[index % nodes.length].url }, () => {}, self.name),
    );
    const serving = serveOn(bus, relay, clock);
    afterTest(() => Promise.all([serving.unsubscribe(), relay.close(), bus.close()]));
    await bus.broker.connected();
    return relay;
  };
  return Promise.all(Array.from({ length: count }, start));
}
