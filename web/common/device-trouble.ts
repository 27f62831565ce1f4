import { messageOf } from '../../model/errors.js';

export const INSECURE =
  'Browsers allow a camera only on a secure page. Open this one through its https:// link, or on localhost.';

/** What to do about a failure to open a camera or a microphone. */
export function deviceTrouble(device: string, error: unknown): string {
  if (!navigator.mediaDevices) return INSECURE;
  const advice: Record<string, string> = {
    NotAllowedError: `The ${device} is blocked. Allow it in this site's settings, beside the address bar.`,
    NotFoundError: `No ${device} was found. Plug one in.`,
    OverconstrainedError: `The chosen ${device} is not plugged in. Plug it in, or choose another.`,
    NotReadableError: `The ${device} is busy. Close the other program that uses it.`,
    AbortError: `The ${device} did not start. Unplug it and plug it in again.`,
  };
  return advice[(error as { name?: string }).name ?? ''] ?? `The ${device} failed: ${messageOf(error)}`;
}
