import { isIP, isIPv4 } from 'node:net';
import { Option, type Command } from 'commander';
import { hostOfUrl, parseHost, parseSiteUrl } from '../../config/net/address.js';
import { clockReading } from '../../config/stores/calendar.js';
import { GATEWAY, SERVICE, SETUP_RECORD } from '../../config/service.js';
import { parsed, text } from '../../config/settings/values.js';
import { UsageError } from '../../model/errors.js';
import { Capacity } from '../../model/measuring/speed.js';
import { activate, applyChanges, undoSetup } from '../../setup/carry-out.js';
import { describeChange } from '../../setup/changes.js';
import { inviteFirstBrowser, LINK_HOURS } from '../../setup/first-browser.js';
import { isPublicAddress } from '../../setup/gateway/public-address.js';
import { planSetup, type Plan } from '../../setup/plan.js';
import { readRecord } from '../../setup/record.js';
import { Root } from '../../setup/root.js';
import { clockIsSynchronized, isRunning } from '../../setup/running-system.js';
import { makeStateFolder, speedStoreOf } from '../../setup/state-folder.js';
import { checkedBy } from '../options.js';
import { warn, withQrCode } from '../issue-credentials.js';
import { confirm, print, printPlan, type Consent } from './dialog.js';
import { enrol, list, remove, setUpGateway } from './gateway.js';
import { checkBroker, readEnrolment } from './join.js';
import { findSpeed, type FoundSpeed } from './speed.js';

interface Flags extends Consent {
  undo?: boolean;
  skipSpeed?: boolean;
  join?: string[] | true;
  gateway?: string;
  publicAddress?: string;
  enrol?: string;
  remove?: string;
  list?: boolean;
}

const NEW_LINK = '"sudo farcam pair --browser --allow-input" prints a new link.';

function show(
  root: Root,
  { found: { board, controllers, sticks }, changes, invite, notes }: Plan,
  speed: FoundSpeed,
): void {
  print([
    `Board:          ${board.model || 'not a Raspberry Pi'}`,
    `USB controller: ${controllers.join(', ') || (board.pi ? 'not turned on yet' : 'none')}`,
    `Capture stick:  ${sticks.join(', ') || 'none'}`,
  ]);
  const steps = changes.flatMap((change) => describeChange(change, 'apply'));
  if (speed.fresh) steps.push(`Write ${speedStoreOf(root).path}, this computer's speed`);
  if (invite) steps.push('Pair a first browser, which may also type and point on the host');
  printPlan(steps, [...notes, ...speed.notes]);
}

async function setUp(root: Root, flags: Flags): Promise<void> {
  const enrolment = flags.join && (await readEnrolment(flags.join));
  // Plan once before measuring, so that a refusal comes without that wait.
  planSetup(root, enrolment);
  const found: FoundSpeed = flags.skipSpeed ? { notes: [] } : await findSpeed(root);
  const { speed, fresh } = found;
  const plan = planSetup(root, enrolment, speed && new Capacity(speed, speed.cores));
  show(root, plan, found);
  if (flags.dryRun) return;
  if (plan.changes.length > 0 || plan.invite || fresh) await confirm(flags);
  applyChanges(root, plan.changes);
  if (speed && fresh) {
    makeStateFolder(root, plan.owner);
    await speedStoreOf(root).save(speed);
  }
  if (plan.invite) {
    const link = await inviteFirstBrowser(root, plan.owner, plan.invite, warn);
    print([await withQrCode(link), `It works once, within ${LINK_HOURS} hours, also after a reboot.`]);
    if (!clockIsSynchronized())
      print([
        `${clockReading()} No time server has confirmed that. If it is days out, the link will expire early.`,
      ]);
  }
  console.log(NEW_LINK);
  const reboot = activate(root, plan);
  if (enrolment && isRunning(root)) await checkBroker(enrolment);
  const { pi } = plan.found.board;
  if (pi && plan.outputs === 'gadget') console.log(`Connect the host to ${pi.port}.`);
  console.log(
    reboot
      ? 'A reboot is needed: run "sudo reboot". Afterwards "sudo farcam doctor" checks the result.'
      : 'The services are started, and no reboot is needed. "sudo farcam doctor" checks the result.',
  );
}

/** With --gateway, a relay on the same computer is left as it is. */
async function undo(root: Root, flags: Flags): Promise<void> {
  const relay = { record: SETUP_RECORD, kept: `Pairings and calibration stay in ${SERVICE.stateDir}.` };
  const gateway = { record: GATEWAY.record, kept: `Keys and enrolled relays stay in ${GATEWAY.store}.` };
  const parts = (flags.gateway ? [gateway] : [relay, gateway]).filter(({ record }) => root.has(record));
  if (parts.length === 0) return console.log('There is nothing to undo.');
  for (const { record, kept } of parts) {
    const made = readRecord(root, record) ?? [];
    // A file that was written again is listed once.
    const steps = new Set(made.toReversed().map((change) => describeChange(change, 'undo').join('\n')));
    const { path } = speedStoreOf(root);
    if (record === SETUP_RECORD && root.has(path)) steps.add(`Remove ${path}`);
    print([...steps, kept]);
  }
  if (flags.dryRun) return;
  await confirm(flags);
  const reboot = parts.map(({ record }) => undoSetup(root, record)).includes(true);
  console.log(reboot ? 'Undone. A reboot is needed for the USB port to be as it was.' : 'Undone.');
}

/** Also takes the site's URL, which is what a relay's --gateway is. */
function parseDomain(given: string): string {
  const url = /^https:/i.test(given) ? parseSiteUrl(given) : undefined;
  const domain = parseHost(url && !new URL(url).port ? hostOfUrl(url) : given);
  if (isIP(domain) || !domain.includes('.') || domain.includes('_'))
    throw new UsageError(
      'expected a name in the public DNS, such as farcam.example.org, for its certificate',
    );
  return domain;
}

const publicIpv4 = text.refine(
  (address) => isIPv4(address) && isPublicAddress(address),
  'expected the IPv4 address at which the internet reaches this computer',
);

function act(root: Root, flags: Flags): Promise<void> | void {
  if (flags.undo) return undo(root, flags);
  if (flags.gateway !== undefined) return setUpGateway(root, flags.gateway, flags);
  if (flags.enrol !== undefined) return enrol(root, flags.enrol);
  if (flags.remove !== undefined) return remove(root, flags.remove, flags);
  return flags.list ? list(root) : setUp(root, flags);
}

/** An option that is a job of its own. */
function job(flags: string, description: string, conflicts: string[] = []): Option {
  const option = new Option(flags, description);
  const others = ['join', 'gateway', 'enrol', 'remove', 'list'].filter((name) => name !== option.name());
  return option.conflicts([...others, ...conflicts]);
}

export function addSetup(program: Command): void {
  program
    .command('setup')
    .description('Make this computer a relay or a gateway that starts at boot; needs root.')
    .option('--yes', 'do not ask')
    .option('--dry-run', 'only show what would change')
    .option('--skip-speed', "do not measure this computer's speed, or choose modes by it")
    .option('--undo', 'take back what setup changed, but keep pairings, calibration and enrolments')
    .addOption(
      job('--join [CODE...]', 'also join a gateway; leave CODE out to paste it, which keeps it private', [
        'undo',
      ]),
    )
    .addOption(
      job('--gateway <DOMAIN>', 'make it a gateway under this name, and not a relay').argParser(
        checkedBy(parsed(parseDomain)),
      ),
    )
    .option(
      '--public-address <ADDRESS>',
      "the gateway's IPv4 address, if it is behind a NAT (default: from DNS)",
      checkedBy(publicIpv4),
    )
    .addOption(
      job('--enrol <NAME>', 'on a gateway: add a relay, and print the code that joins it', [
        'undo',
        'dryRun',
      ]),
    )
    .addOption(job('--remove <NAME>', 'on a gateway: remove a relay, and end its connection', ['undo']))
    .addOption(job('--list', 'on a gateway: list its relays', ['undo']))
    .action((flags: Flags) => {
      if (flags.publicAddress && !flags.gateway)
        throw new UsageError('--public-address goes with --gateway.');
      if (process.platform !== 'linux')
        throw new UsageError('Setup is for a relay or a gateway, which run on Linux.');
      if (process.getuid?.() !== 0) throw new UsageError('Setup needs root. Run it with sudo.');
      return act(new Root(), flags);
    });
}
