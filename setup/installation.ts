// What the package provides, and setup needs: the units and their user.
import { readlinkSync, statSync } from 'node:fs';
import { SERVICE } from '../config/service.js';
import { attempt, UsageError } from '../model/errors.js';
import { enabledUnits, type Change } from './changes.js';
import type { Root } from './root.js';

export const GADGET_UNIT = 'farcam-gadget.service';
export const RELAY_UNIT = 'farcam@relay.service';

const UNIT_FOLDERS = [
  '/etc/systemd/system',
  '/usr/local/lib/systemd/system',
  '/lib/systemd/system',
  '/usr/lib/systemd/system',
];

export interface Owner {
  uid: number;
  gid: number;
}

const notInstalled = (what: string): UsageError =>
  new UsageError(
    `Setup needs Farcam's Debian package, and ${what} is missing. The services are kept out of home folders, so "npm link" will not do. In a checkout, run "npm run package", and install the file with "sudo apt install".`,
  );

export function findUser(root: Root, name: string): Owner | undefined {
  const entry = root
    .text('/etc/passwd')
    .split('\n')
    .find((line) => line.startsWith(`${name}:`));
  if (!entry) return undefined;
  const [, , uid, gid] = entry.split(':');
  return { uid: Number(uid), gid: Number(gid) };
}

export function serviceUser(root: Root): Owner {
  const user = findUser(root, SERVICE.user);
  if (!user) throw notInstalled(`its user "${SERVICE.user}"`);
  return user;
}

export function requireReadableSettings(root: Root, { uid, gid }: Owner): void {
  const file = statSync(root.at(SERVICE.settings), { throwIfNoEntry: false });
  if (!file || file.mode & (file.uid === uid ? 0o400 : file.gid === gid ? 0o040 : 0o004)) return;
  throw new UsageError(
    `The service cannot read ${SERVICE.settings}. Give the file the group ${SERVICE.user} and the mode 0640.`,
  );
}

export function planEnabling(root: Root, unit: string): Change[] {
  const names = [unit, unit.replace(/@.*\./, '@.')];
  const file = names
    .flatMap((name) => UNIT_FOLDERS.map((folder) => `${folder}/${name}`))
    .find((path) => root.has(path));
  if (!file) throw notInstalled(`its unit ${unit}`);
  if (attempt(() => readlinkSync(root.at(file))) === '/dev/null')
    throw new UsageError(`${unit} is masked. Run "sudo systemctl unmask ${unit}" first.`);
  return enabledUnits(root).includes(unit) ? [] : [{ kind: 'enable', unit, file }];
}
