// What "farcam setup" does on a gateway.
import { formatTime } from '../../config/stores/calendar.js';
import { GATEWAY } from '../../config/service.js';
import { describeChange } from '../../setup/changes.js';
import { applyGateway, startGateway } from '../../setup/gateway/carry-out.js';
import { enrolRelay, removeRelay, requireEnrolled, requireGateway } from '../../setup/gateway/enrolment.js';
import { RELAY_PORTS } from '../../setup/gateway/files.js';
import { planGateway } from '../../setup/gateway/plan.js';
import { lookUpAddresses } from '../../setup/gateway/public-address.js';
import type { Root } from '../../setup/root.js';
import { confirm, print, printPlan, type Consent } from './dialog.js';
import { table } from '../print/table.js';

const PORTS = [
  ['TCP 80, 443', 'the page, and its certificate'],
  ['TCP 4222', 'the broker, for relays'],
  ['UDP 3478, 3479', 'STUN and TURN'],
  [`UDP ${RELAY_PORTS.first}-${RELAY_PORTS.last}`, 'media through TURN'],
];

export async function setUpGateway(
  root: Root,
  domain: string,
  flags: Consent & { publicAddress?: string },
): Promise<void> {
  const addresses = await lookUpAddresses(domain);
  const plan = await planGateway(root, { domain, publicAddress: flags.publicAddress, addresses });
  const steps = plan.changes.flatMap((change) => describeChange(change, 'apply'));
  if (!plan.stored) steps.unshift(`Make the keys of ${domain}, in ${GATEWAY.store}`);
  printPlan(steps, plan.notes);
  print(["Open these ports in any firewall, your provider's too:", table(PORTS.map((row) => ['', ...row]))]);
  if (flags.dryRun) return;
  if (steps.length > 0) await confirm(flags);
  applyGateway(root, plan);
  const when = startGateway(root, plan) ? 'is started' : 'starts at the next boot';
  console.log(`The gateway at https://${domain} ${when}. "sudo farcam setup --enrol NAME" adds a relay.`);
}

/**
 * Only the code goes to stdout, so that a script can pipe it. It is not printed as part of a command, since
 * sudo logs its arguments and shows them to every user for as long as it runs.
 */
export function enrol(root: Root, name: string): void {
  const code = enrolRelay(root, name);
  console.error(
    `Enrolled "${name}". On the relay, run "sudo farcam setup --join", and paste this code when it asks.\n` +
      'The code is a secret, and is shown only once.\n',
  );
  console.log(code);
}

export async function remove(root: Root, name: string, flags: Consent): Promise<void> {
  requireEnrolled(requireGateway(root), name);
  print([`Remove "${name}", and end its connection. To return, it must join again with a new code.`]);
  if (flags.dryRun) return;
  await confirm(flags);
  removeRelay(root, name);
  console.log('Removed.');
}

export function list(root: Root): void {
  const { domain, relays } = requireGateway(root);
  const rows = relays.map(({ name, enrolled }) => [
    name,
    formatTime(Date.parse(enrolled)),
    `https://${domain}/${name}`,
  ]);
  console.log(table([['NAME', 'ENROLLED', 'PAGE'], ...rows.sort()]));
}
