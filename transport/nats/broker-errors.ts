// What went wrong with a broker, in words that name the cause and the fix.
import { ErrorCode, NatsError } from 'nats';
import { codeOf, FarcamError, messageOf } from '../../model/errors.js';

export interface Denial {
  /** `publish` or `subscription`. */
  operation: string;
  subject: string;
}

export const describeDenial = ({ operation, subject }: Denial): string =>
  `The broker refuses permission to ${operation === 'publish' ? 'publish' : 'subscribe'} to ${subject}. ` +
  "Check --name and the credentials against the broker's permissions.";

export class DeniedError extends FarcamError {
  constructor(denial: Denial) {
    super(describeDenial(denial));
  }
}

/** Throws if `error` is a broker's refusal of a subject, and names the permission. */
export function throwIfDenied(error: unknown): void {
  if (error instanceof NatsError && error.permissionContext) throw new DeniedError(error.permissionContext);
}

/** The code of a certificate that is good, but for another host. */
export const WRONG_HOST = 'ERR_TLS_CERT_ALTNAME_INVALID';

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_(UNTRUSTED|SIGNATURE)|INVALID_CA/;

/** The library wraps some system errors, and passes others on. */
const rootOf = (error: unknown): unknown => (error instanceof NatsError && error.chainedError) || error;

export function isCertificateFailure(error: unknown): boolean {
  const code = codeOf(rootOf(error)) ?? '';
  return code === WRONG_HOST || UNTRUSTED.test(code);
}

/** `tlsReason` says why TLS was demanded of the node, if it was. */
export function describeFailure(error: unknown, tlsReason: string | undefined): string {
  const root = rootOf(error);
  const code = codeOf(root) ?? '';
  const detail = messageOf(root).trim();
  if (code === 'ECONNREFUSED') return 'The connection was refused. Start nats-server, or check --nats.';
  if (/^(ENOTFOUND|EAI_)/.test(code)) return 'Its name was not found. Check --nats, and DNS.';
  if (/UNREACH|EADDRNOTAVAIL/.test(code)) return 'There is no route to it. Check the network, and --nats.';
  if (code === String(ErrorCode.ServerOptionNotAvailable))
    return `It does not offer TLS, and ${tlsReason}. Give the broker a certificate.`;
  if (code === WRONG_HOST) return `${detail} Use a name that it holds, or issue it again.`;
  if (UNTRUSTED.test(code))
    return `It uses TLS, and its certificate is not trusted (${detail}). Give its authority as --nats-ca.`;
  if (/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/.test(code))
    return `Its ${detail}, by this computer's date of ${new Date().toISOString().slice(0, 10)}. Set the clock, or renew it.`;
  if (/ALERT_.*(CERTIFICATE|UNKNOWN_CA)/.test(code))
    return 'It requires a client certificate that it trusts. Check --nats-cert.';
  if (/^ERR_(SSL|TLS)|CERT|PURPOSE/.test(code)) return `TLS failed (${detail}). Check its certificate.`;
  if (/AUTH.*EXPIRED|ACCOUNT_EXPIRED/.test(code)) return 'The credentials have expired. Renew them.';
  if (code === String(ErrorCode.AuthorizationViolation))
    return 'It refused to sign this user in. Check the credentials.';
  if (/TIMEOUT|ETIMEDOUT/.test(code))
    return 'No broker answered in time. Start nats-server there, or check --nats and any firewall.';
  if (/unexpected response|JSON/.test(detail))
    return 'What listens there is not a NATS broker. Start nats-server, or check the port in --nats.';
  // The library calls a connection that ended without a word "refused", too.
  if (/CONNECTION_REFUSED|ECONNRESET|EPIPE/.test(code))
    return 'It ended the connection without a reason. Its log may say why; it may want --nats-cert.';
  return `It failed with "${detail}".`;
}
