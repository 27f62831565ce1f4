// The kinds of change that setup makes. Each is plain data, so that it can be shown, recorded and undone.
import { createHash } from 'node:crypto';
import { readlinkSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import * as z from 'zod';
import { applyEdit, lineEdit, lineEditSchema, revertEdit, type LineEdit } from './line-edit.js';
import type { Access, Root } from './root.js';

const WANTED_AT_BOOT = '/etc/systemd/system/multi-user.target.wants';

const unitName = z.string().regex(/^[\w@.-]+$/);

export const changeSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('edit'),
    path: z.string(),
    why: z.string(),
    /** Whether there was no such file. */
    creates: z.boolean(),
    /** Whether the file is read only at boot. */
    atBoot: z.boolean(),
    edit: lineEditSchema,
  }),
  z.object({ kind: z.literal('enable'), unit: unitName, file: z.string() }),
  z.object({
    kind: z.literal('disable'),
    unit: unitName,
    file: z.string(),
    /** Why an undo leaves it disabled, if it does. */
    staysOff: z.string().optional(),
  }),
  z.object({
    kind: z.literal('write'),
    path: z.string(),
    why: z.string(),
    /** Of a file that the user may change, to tell whether they have. Any other is always setup's. */
    sha256: z.string().optional(),
  }),
]);

/** A change as it is recorded, which is without the content of a whole file: that may be a secret. */
export type MadeChange = z.output<typeof changeSchema>;

export type Change =
  | Exclude<MadeChange, { kind: 'write' | 'edit' }>
  | (Extract<MadeChange, { kind: 'edit' }> & { access?: Access | undefined })
  | (Extract<MadeChange, { kind: 'write' }> & { content: string; access: Access });

export const sha256Of = (content: Buffer | string): string =>
  createHash('sha256').update(content).digest('hex');

export interface WantedEdit {
  path: string;
  why: string;
  append: string[];
  disable?: LineEdit['disable'];
  atBoot?: boolean;
  /** For a file that is not there yet. */
  access?: Access;
}

/** One change, or none if there is nothing to do. */
export function editOf(
  root: Root,
  { path, why, append, disable = [], atBoot = false, access }: WantedEdit,
): Change[] {
  if (append.length + disable.length === 0) return [];
  const bytes = root.read(path);
  const edit = lineEdit(bytes ?? Buffer.of(), append, disable);
  return [{ kind: 'edit', path, why, creates: !bytes, atBoot, edit, ...(!bytes && { access }) }];
}

export interface WantedFile {
  path: string;
  why: string;
  content: string;
  access: Access;
  /** Whether the user may change it, so that it outlives an undo. */
  editable?: boolean;
}

/** One change, or none if the file is as it should be. */
export function writeOf(root: Root, { editable, ...wanted }: WantedFile): Change[] {
  const { path, content, access } = wanted;
  if (root.read(path)?.toString() === content) {
    const { mode, gid } = statSync(root.at(path));
    if ((mode & 0o777) === access.mode && gid === (access.gid ?? gid)) return [];
  }
  return [{ kind: 'write', ...wanted, ...(editable && { sha256: sha256Of(content) }) }];
}

export const enabledUnits = (root: Root): string[] => root.list(WANTED_AT_BOOT);

const linkOf = (unit: string): string => `${WANTED_AT_BOOT}/${unit}`;

/** One change, or none if the unit is not enabled. */
export const disablingOf = (root: Root, unit: string, staysOff?: string): Change[] =>
  root.has(linkOf(unit))
    ? [{ kind: 'disable', unit, file: readlinkSync(root.at(linkOf(unit))), staysOff }]
    : [];

/** Makes the link that "systemctl enable" makes. */
function enable(root: Root, { unit, file }: { unit: string; file: string }): void {
  root.makeFolder(dirname(linkOf(unit)));
  symlinkSync(file, root.at(linkOf(unit)));
}

const disable = (root: Root, unit: string): void => rmSync(root.at(linkOf(unit)), { force: true });

export function applyChange(root: Root, change: Change): void {
  if (change.kind === 'edit')
    return root.write(
      change.path,
      applyEdit(root.read(change.path) ?? Buffer.of(), change.edit),
      change.access,
    );
  if (change.kind === 'write') return root.write(change.path, change.content, change.access);
  return change.kind === 'enable' ? enable(root, change) : disable(root, change.unit);
}

/** Harmless if the change is not there. */
export function undoChange(root: Root, change: MadeChange): void {
  if (change.kind === 'enable') return disable(root, change.unit);
  if (change.kind === 'disable') {
    if (!change.staysOff && root.has(change.file) && !root.has(linkOf(change.unit))) enable(root, change);
    return;
  }
  const bytes = root.read(change.path);
  if (!bytes) return;
  if (change.kind === 'write') {
    if (change.sha256 === undefined || change.sha256 === sha256Of(bytes)) rmSync(root.at(change.path));
    return;
  }
  const reverted = revertEdit(bytes, change.edit);
  if (change.creates && reverted.length === 0) rmSync(root.at(change.path));
  else if (!reverted.equals(bytes)) root.write(change.path, reverted);
}

/** A setting that is turned off may hold a password. */
const withoutLogin = (line: string): string => line.replace(/[^\s"'/,]+@/g, '***@');

/** A heading, and the lines that come and go as in a diff. */
export function describeChange(change: MadeChange, direction: 'apply' | 'undo'): string[] {
  const forward = direction === 'apply';
  if (change.kind === 'enable') return [`${forward ? 'Enable' : 'Stop and disable'} ${change.unit}`];
  if (change.kind === 'disable') {
    if (forward) return [`Stop and disable ${change.unit}`];
    if (change.staysOff) return [`Leave ${change.unit} disabled, since ${change.staysOff}`];
    return [`Enable ${change.unit} again, from the next boot`];
  }
  if (change.kind === 'write') {
    if (forward) return [`Write ${change.path}, ${change.why}`];
    return [`Remove ${change.path}${change.sha256 ? ', unless you have changed it' : ''}`];
  }
  return [
    forward ? `${change.creates ? 'Write' : 'Edit'} ${change.path}, ${change.why}` : `Edit ${change.path}`,
    ...change.edit.disable.map(({ text }) => `  ${forward ? '-' : '+'} ${withoutLogin(text)}`),
    ...change.edit.append.map((text) => `  ${forward ? '+' : '-'} ${text}`),
  ];
}
