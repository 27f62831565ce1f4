import { deviceSpec } from '../../config/settings/specs.js';
import { DeviceMissingError, UsageError } from '../../model/errors.js';
import type { Track } from '../../model/media.js';

export interface ListedDevice {
  /** Follows `v4l2:` or `alsa:`, and means this device wherever it is plugged in. */
  id: string;
  name: string;
  /** Where it is now. */
  path: string;
}

/** An accent may be saved as part of its letter or after it. */
const folded = (name: string): string => name.normalize().toLowerCase();

/** The one device that `wanted` means: by id, by path or by part of its name. Another is never put in its place. */
export function pickDevice<T extends ListedDevice>(track: Track, devices: readonly T[], wanted: string): T {
  const exact = devices.find(({ id, path }) => id === wanted || path === wanted);
  const named = devices.filter(({ name }) => name.normalize() === wanted.normalize());
  const partly = devices.filter(({ name }) => folded(name).includes(folded(wanted)));
  const [first, second] = exact ? [exact] : named.length > 0 ? named : partly;
  if (!first) {
    const which =
      wanted === '' ? `No ${track} is plugged in.` : `The ${track} "${wanted}" is not plugged in.`;
    throw new DeviceMissingError(`${which} "farcam devices" lists what there is.`);
  }
  if (second && wanted !== '') {
    const both = [first, second].map(({ id }) => `"${deviceSpec(track, id)}"`).join(' and ');
    throw new UsageError(`"${wanted}" matches more than one ${track}, such as ${both}. Name one of them.`);
  }
  return first;
}
