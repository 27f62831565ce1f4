// What a relay needs, beyond its usual setup, to be reached through a gateway.
import { JOINED } from '../../config/service.js';
import { writeOf, type Change } from '../changes.js';
import type { Owner } from '../installation.js';
import { GROUP_FILE, type Root } from '../root.js';
import type { Wanted } from '../service-settings.js';
import { relaySettings } from './files.js';
import type { Enrolment } from './join-code.js';

export function planJoining(
  root: Root,
  { domain, name, seed, brokerCertificate }: Enrolment,
  { gid }: Owner,
): { changes: Change[]; settings: Wanted } {
  // The service can read them, and cannot replace them.
  const access = { mode: GROUP_FILE, gid };
  const files = [
    { path: JOINED.seed, why: `the key of "${name}" at ${domain}`, content: `${seed}\n`, access },
    { path: JOINED.ca, why: "the certificate of that gateway's broker", content: brokerCertificate, access },
  ];
  return {
    changes: files.flatMap((file) => writeOf(root, file)),
    settings: relaySettings(domain, name, JOINED),
  };
}
