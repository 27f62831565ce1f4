// The relay's record of one credential or link, and whether it still holds.
import * as z from 'zod';
import { clockIsBehind, clockReading, DAY_MS, formatTime, plausibleNowMs } from './calendar.js';

export const MAX_INVITATION_MINUTES = 7 * 24 * 60;
export const ASK = "Ask the relay's operator for a new one.";

/**
 * A clock that is this far past a credential's end is taken to be wrong. One wild date at a start would otherwise end
 * every pairing of a relay that nobody can log in to.
 */
const BELIEVABLY_LATE_MS = 90 * DAY_MS;

/** Versions 2 and 3 only added kinds, so one schema reads them all. */
export const GRANT_VERSION = 3;

export const grantSchema = z.object({
  version: z.literal([1, 2, GRANT_VERSION]),
  /** A certificate's serial number, or the hash of a secret or of a public key. */
  id: z.string(),
  kind: z.enum(['certificate', 'invitation', 'browser', 'whip', 'browser-key']),
  name: z.string(),
  input: z.boolean(),
  expires: z.iso.datetime(),
  days: z.number().optional(),
  revoked: z.iso.datetime().optional(),
  /** The id of the grant that its browser got from a later link. It is then `revoked` too. */
  successor: z.string().optional(),
});

export type Grant = z.output<typeof grantSchema> & {
  /** It has been found expired, and stays so whatever the clock reads. */
  lapsed?: boolean;
};

/** A link is `waiting` while the clock is not set, since its age cannot be told. */
export type Standing = 'valid' | 'revoked' | 'replaced' | 'expired' | 'waiting';

export function standingOf({ kind, revoked, successor, lapsed, expires }: Grant): Standing {
  if (revoked) return successor === undefined ? 'revoked' : 'replaced';
  const leftMs = Date.parse(expires) - plausibleNowMs();
  if (lapsed || leftMs <= 0) return 'expired';
  if (kind !== 'invitation') return 'valid';
  if (clockIsBehind()) return 'waiting';
  // A link that was made while the clock ran ahead would otherwise work for years.
  return leftMs > MAX_INVITATION_MINUTES * 60_000 ? 'expired' : 'valid';
}

/** Whether it has expired, and must stay so when the clock is set back. */
export function expiredForGood(grant: Grant): boolean {
  if (standingOf(grant) !== 'expired') return false;
  const lateMs = plausibleNowMs() - Date.parse(grant.expires);
  return !!grant.lapsed || grant.kind === 'invitation' || lateMs < BELIEVABLY_LATE_MS;
}

/** What its holder calls it. */
export const nounOf = (kind: Grant['kind']): string => (kind === 'invitation' ? 'link' : 'credential');

/** The reason for a refusal, or undefined if it is valid. */
export function whyRefused(grant: Grant): string | undefined {
  const standing = standingOf(grant);
  const start = `This ${nounOf(grant.kind)} is ${standing} ("${grant.name}")`;
  const clock = clockReading("The relay's");
  switch (standing) {
    case 'valid':
      return undefined;
    case 'revoked':
      return `${start}. ${ASK}`;
    case 'replaced':
      return `${start}, since its browser has opened another link. Reload the page.`;
    case 'waiting':
      return `${start} for the relay's clock to be set. ${clock} Set it, or let it reach a time server.`;
    case 'expired': {
      const advice = expiredForGood(grant)
        ? ASK
        : `If that is wrong, set it. ${ASK.replace('Ask', 'If not, ask')}`;
      return `${start}: it was to end on ${formatTime(Date.parse(grant.expires))}. ${clock} ${advice}`;
    }
  }
}
