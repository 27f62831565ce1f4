// Reads and changes a session description, for Node.js and for the page.
import { parse, write, type MediaDescription, type SessionDescription } from 'sdp-transform';
import { FarcamError } from '../model/errors.js';
import { MAX_SDP_BYTES } from '../model/limits.js';

const MAX_SECTIONS = 8;
/** Some of the parser's patterns take a time that grows with the square of a line's length. */
const MAX_LINE = 2048;

export type Candidate = NonNullable<MediaDescription['candidates']>[number];
type Role = 'offer' | 'answer';

export const unusable = (why: string, role: Role = 'offer') =>
  new FarcamError(`The ${role} cannot be used: ${why}.`);

/** Throws if it breaks a limit. */
export function parseSdp(sdp: string, role: Role): SessionDescription {
  if (sdp.length > MAX_SDP_BYTES) throw unusable(`it is over ${MAX_SDP_BYTES >> 10} kB`, role);
  if (sdp.split('\n').some((line) => line.length > MAX_LINE))
    throw unusable('a line of it is too long', role);
  const session = parse(sdp);
  if (session.media.length > MAX_SECTIONS) throw unusable(`it has over ${MAX_SECTIONS} media sections`, role);
  return session;
}

export const hostCandidate = (foundation: number, priority: number, ip: string, port: number): Candidate => ({
  foundation: String(foundation),
  component: 1,
  transport: 'UDP',
  priority,
  ip,
  port,
  type: 'host',
});

/**
 * The answer with only the candidates that `change` returns. All sections share one connection, so they stand in the
 * first section that had any. Lines that the parser does not know are left out, since they might name more.
 */
export function withCandidates(answer: string, change: (candidates: Candidate[]) => Candidate[]): string {
  const session = parseSdp(answer, 'answer');
  const first = session.media.find(({ candidates }) => candidates);
  const candidates = first?.candidates && change(first.candidates);
  for (const part of [session, ...session.media])
    Object.assign(part, { invalid: undefined, candidates: part === first ? candidates : undefined });
  return write(session);
}
