// Offers the browsers' authority to anybody. It is the confined one, and never ca.pem, which can sign for any site.
import type { X509Certificate } from 'node:crypto';
import type { Log } from '../../../model/ports.js';
import { certificateAdvice } from '../../../transport/pairing/links.js';
import { browserAuthority } from '../../../transport/pairing/server-identity.js';
import { HttpError } from '../http/http-error.js';
import type { WebServer } from '../http/web-server.js';

export function serveCertificate(server: WebServer, log: Log): void {
  const { store, secure, cert, publicUrl } = server.security;
  // Behind a proxy, browsers see the proxy's certificate.
  const offered = secure && cert === undefined && publicUrl === undefined;

  /** Read each time, since `farcam pair --host` makes it again. */
  function authority(): X509Certificate {
    const found = offered && browserAuthority(store);
    if (found) return found;
    throw new HttpError(404, 'This server has no certificate to install.');
  }

  function page() {
    const { fingerprint256 } = authority();
    const answer = server.pages.answer('certificate');
    return { ...answer, body: answer.body.toString().replace('{{fingerprint}}', fingerprint256) };
  }

  server.route('GET /certificate', page, 'open');
  // With this type, and not as an attachment, Safari on iOS takes it for a profile.
  server.route(
    'GET /certificate/farcam.crt',
    () => ({ body: authority().raw, headers: { 'content-type': 'application/x-x509-ca-cert' } }),
    'open',
  );
  const advice = offered && certificateAdvice(store, server.url);
  if (!advice) return;
  server.pages.advertise('/certificate');
  log('info', advice);
}
