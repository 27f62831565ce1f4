// Applies a gateway's plan, and starts its services.
import { isDeepStrictEqual } from 'node:util';
import { GATEWAY } from '../../config/service.js';
import { FarcamError } from '../../model/errors.js';
import { applyChanges } from '../carry-out.js';
import type { Root } from '../root.js';
import { isRunning, reloadUnits, run, stopServices } from '../running-system.js';
import { whileLocked } from './lock.js';
import type { GatewayPlan } from './plan.js';
import { GATEWAY_SERVER } from './servers.js';
import { readStore, writeStore } from './store.js';

export function applyGateway(root: Root, { stored, store, changes }: GatewayPlan): void {
  whileLocked(root, () => {
    // Refuse if the store has changed since the plan was made, as it may while the user is asked to agree.
    if (!isDeepStrictEqual(readStore(root), stored))
      throw new FarcamError('The gateway was changed meanwhile, so nothing was done. Run setup again.');
    writeStore(root, store);
    applyChanges(root, changes, GATEWAY.record);
  });
}

/** False where systemd is not running. Calls go on unless a server's file was changed. */
export function startGateway(root: Root, { stop, units, restart }: GatewayPlan): boolean {
  if (!isRunning(root)) return false;
  reloadUnits();
  stopServices(stop);
  // The user may have started more gateways, which read the same files.
  const patterns = restart.map((unit) => (unit === GATEWAY_SERVER.unit ? 'farcam-gateway@*.service' : unit));
  if (patterns.length > 0) run('systemctl', 'try-restart', ...patterns);
  run('systemctl', 'start', ...units);
  return true;
}
