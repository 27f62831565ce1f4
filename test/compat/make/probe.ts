// The routes of a probe's pages.
import { probeRoutes } from '../probe-routes.js';
import { keep } from './checkout.js';

export const make = async () => keep('surface/probe-routes.json', await probeRoutes());
