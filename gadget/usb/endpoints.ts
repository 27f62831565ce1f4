// Whether a controller has the endpoints that the chosen functions need.
import { FarcamError } from '../../model/errors.js';
import { entries } from './sysfs.js';

export interface Endpoints {
  in: number;
  out: number;
}

export interface Functions {
  speaker: boolean;
  hid: boolean;
}

/** The endpoints needed besides the control endpoint. Older kernel releases need more. */
export function endpointsNeeded({ speaker, hid }: Functions, release: string): Endpoints {
  const [major = 0, minor = 0] = release.split('.').map((part) => parseInt(part));
  const before = (version: number): boolean => 100 * major + minor < version;
  const camera = before(603) ? 2 : 1;
  return { in: camera + 1 + (hid ? 2 : 0), out: (speaker ? 1 : 0) + (hid && before(515) ? 2 : 0) };
}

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
  if (needed.in <= found.in && needed.out <= found.out)
    return `${words(needed)} are needed, of ${words(found)}`;
  throw new FarcamError(
    `The chosen functions need ${words(needed)} endpoints, and ${controller} has ${words(found)}. Leave out --hid-out (2 IN) or --speaker-in (1 OUT).`,
  );
}
