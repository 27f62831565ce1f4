// What the relay offers a direct probe, and needs of one. Probes stand above both ends, so it is handed one.
import type { Observable } from 'rxjs';
import type { PROBE_COMMANDS } from '../../../config/commands/calibration-commands.js';
import type { HandlersOf } from '../../../config/commands/command-info.js';
import type { LinkToClient, Peer } from '../../../model/link.js';
import type { Handoff } from '../../../model/media.js';
import type { Surroundings } from '../../../model/ports.js';
import type { Calibrator } from './calibrator.js';

export interface Probed {
  self: Peer;
  calibrator: Calibrator;
  accept: (link: LinkToClient) => void;
  handoffs: Record<'video' | 'audio', Observable<Omit<Handoff, 'data'>>>;
}

export interface Probe {
  run: HandlersOf<typeof PROBE_COMMANDS>['output-delay-probe'];
  cancel(): { cancelled: boolean };
}

export type ProbeClass = new (surroundings: Surroundings, relay: Probed) => Probe;
