import { usableCores } from '../../../config/cores.js';
import { SpeedStore } from '../../../config/stores/speed-store.js';
import type { Decoders } from '../../../model/codecs.js';
import type { Log } from '../../../model/ports.js';
import { Capacity } from '../../../model/measuring/speed.js';

/** Adds the speed that is stored in `stateDir`. It is read for each call, so a new measurement needs no restart. */
export const withExpectedDecodeCost = (decoders: Decoders, stateDir: string, log: Log): Decoders => ({
  ...decoders,
  expectedCostUs(mode) {
    const speed = new SpeedStore(stateDir).load(log);
    return speed && new Capacity(speed, usableCores()).conversionUs(mode);
  },
});
