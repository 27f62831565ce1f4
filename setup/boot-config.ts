// Makes a Raspberry Pi's config.txt start its USB controller as a device.
import { dirname, join } from 'node:path';
import { FarcamError, UsageError } from '../model/errors.js';
import { editOf, type Change } from './changes.js';
import { linesOf } from './line-edit.js';
import type { Root } from './root.js';

const DEVICE_MODE = 'dr_mode=peripheral';
const MODEL_FILTER = /^(pi|cm)\d\w*\+?$/;

/** A line that this board reads, or may read. */
interface Statement {
  path: string;
  index: number;
  text: string;
  /** False under a filter that setup cannot judge, such as a serial number or a GPIO. */
  certain: boolean;
}

export function findBootConfig(root: Root): string {
  const path = ['/boot/firmware/config.txt', '/boot/config.txt'].find((each) => root.has(each));
  // Where the partition belongs at /boot/firmware, /boot/config.txt is only a note that says so.
  if (path && !/moved to \/boot\/firmware/.test(root.text(path))) return path;
  throw new UsageError('There is no config.txt in /boot/firmware or /boot. Mount the boot partition.');
}

/** An included file counts as if it stood in place of its "include", so filters carry into it and out of it. */
function statementsOf(root: Root, config: string, filters: readonly string[]): Statement[] {
  const OPEN = { model: true, none: false, certain: true };
  let state = OPEN;
  const walk = (path: string, parents: string[]): Statement[] => {
    const bytes = root.read(path);
    if (!bytes || parents.includes(path)) return [];
    // The firmware reads only ASCII, which has no zero bytes.
    if (bytes.includes(0))
      throw new FarcamError(`${path} is not plain text, and may be UTF-16. Save it as UTF-8.`);
    return linesOf(bytes).flatMap((text, index) => {
      const filter = /^\s*\[([^\]]*)\]/.exec(text)?.[1]?.toLowerCase();
      if (filter === 'all') state = OPEN;
      else if (filter === 'none') state = { ...state, none: true };
      else if (filter && MODEL_FILTER.test(filter)) state = { ...state, model: filters.includes(filter) };
      else if (filter !== undefined) state = { ...state, certain: false };
      if (filter !== undefined || !state.model || state.none) return [];
      const included = /^\s*include\s+(\S+)/.exec(text)?.[1];
      if (included) return walk(join(dirname(config), included), [...parents, path]);
      return [{ path, index, text, certain: state.certain }];
    });
  };
  return walk(config, []);
}

/** Undefined for a line that does not load the dwc2 overlay. */
function dwc2Parameters({ text }: Statement): string[] | undefined {
  const match = /^\s*dtoverlay\s*=\s*dwc2(?:[,:](\S*))?(?:\s|$)/.exec(text);
  return match ? (match[1] ?? '').split(',').filter(Boolean) : undefined;
}

const isMode = (parameter: string): boolean => parameter.startsWith('dr_mode=');

/** Whether it gives the port to a host controller, or leaves its role to the cable. */
function conflicts(statement: Statement): boolean {
  const parameters = dwc2Parameters(statement);
  if (parameters) return parameters.findLast(isMode) !== DEVICE_MODE;
  return /^\s*(otg_mode\s*=\s*0*[1-9]|dtoverlay\s*=\s*dwc-otg\b|dtparam\s*=\s*dr_mode=(?!peripheral))/.test(
    statement.text,
  );
}

export function planBootConfig(root: Root, filters: readonly string[]): Change[] {
  const config = findBootConfig(root);
  const statements = statementsOf(root, config, filters);
  const conflicting = statements.filter(conflicts);
  const loaded = statements.some((each) => each.certain && dwc2Parameters(each) && !conflicts(each));
  // The user's other parameters, such as FIFO sizes, get a line each, since the firmware cuts long lines.
  const kept = conflicting.flatMap((each) => dwc2Parameters(each) ?? []).filter((each) => !isMode(each));
  const overlay = ['[all]', `dtoverlay=dwc2,${DEVICE_MODE}`, ...kept.map((each) => `dtparam=${each}`)];
  return [...new Set([config, ...conflicting.map(({ path }) => path)])].flatMap((path) => {
    // A file may be included twice.
    const lines = new Map(
      conflicting.filter((each) => each.path === path).map(({ index, text }) => [index, text]),
    );
    return editOf(root, {
      path,
      why: 'to make the port a USB device',
      append: path === config && !loaded ? overlay : [],
      disable: [...lines].map(([index, text]) => ({ index, text })),
      atBoot: true,
    });
  });
}
