import assert from 'node:assert/strict';
import { serveMonitoring } from '../../../web/server/routes/monitoring-routes.js';
import { Simulation } from '../../simulator/simulation.js';
import { describe } from '../../support/suite.js';

describe('metrics', (test) => {
  test('a calm call is shown as flowing, with its delay', async () => {
    const { relay } = await Simulation.call();
    const routes = {};
    serveMonitoring({ route: (route, handler) => (routes[route] = handler) }, [relay]);
    const { body } = await routes['GET /metrics']();
    assert.match(body, /^farcam_health\{name="relay",role="relay",health="flowing"\} 1$/m);
    assert.match(body, /^farcam_delay_seconds\{.*\} 0\.\d+$/m);
  });
});
