// Whether a controller has the endpoints that the chosen functions need.
import { FarcamError } from '../../model/errors.js';
import { MICE, type Mouse } from '../hid-reports.js';
import { isBefore } from './kernel-release.js';
import { entries } from '../../config/sysfs.js';

export interface Endpoints {
  in: number;
  out: number;
}

export interface Functions {
  speaker: boolean;
  hid: boolean;
  /** Both, unless this says otherwise. */
  mice?: readonly Mouse[];
}

/** The endpoints needed besides the control endpoint. Older kernel releases need more. */
export function endpointsNeeded({ speaker, hid, mice = MICE }: Functions, release: string): Endpoints {
  const camera = isBefore(release, '6.3') ? 2 : 1;
  const input = hid ? 1 + mice.length : 0;
  return { in: camera + 1 + input, out: (speaker ? 1 : 0) + (isBefore(release, '5.15') ? input : 0) };
}

/** The mice for a setting. With `auto`, a controller that is short of endpoints gets the absolute one alone. */
export function miceFor(
  setting: 'auto' | 'both' | Mouse,
  speaker: boolean,
  release: string,
  found: Endpoints | undefined,
): readonly Mouse[] {
  if (setting !== 'auto') return setting === 'both' ? MICE : [setting];
  return !found || fits(endpointsNeeded({ speaker, hid: true }, release), found) ? MICE : ['absolute'];
}

const fits = (needed: Endpoints, found: Endpoints): boolean =>
  needed.in <= found.in && needed.out <= found.out;

/** Only dwc2 and dwc3 list theirs, in debugfs, which needs root. Undefined where they cannot be counted. */
export function endpointsOf(controller: string, debugfs = '/sys/kernel/debug'): Endpoints | undefined {
  const names = [...entries(`${debugfs}/usb/${controller}`), ...entries(`${debugfs}/${controller}`)];
  const count = (direction: string) =>
    names.filter((name) => new RegExp(`^ep[1-9]\\d*${direction}$`).test(name)).length;
  return count('in') + count('out') > 0 ? { in: count('in'), out: count('out') } : undefined;
}

export function checkEndpoints(controller: string, needed: Endpoints, found: Endpoints | undefined): string {
  const words = (endpoints: Endpoints) => `${endpoints.in} IN and ${endpoints.out} OUT`;
  if (!found) return `${words(needed)} are needed; ${controller} does not say what it has, or only to root`;
  if (fits(needed, found)) return `${words(needed)} are needed, of ${words(found)}`;
  throw new FarcamError(
    `The chosen functions need ${words(needed)} endpoints, and ${controller} has ${words(found)}. Leave out --hid-out (1 IN for the keyboard and for each mouse) or --speaker-in (1 OUT), or choose one --usb-mouse.`,
  );
}
