// Answers plain HTTP that comes to a TLS port.
import { X509Certificate } from 'node:crypto';
import { createServer, type IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { formatAddress, parseHost } from '../../../config/net/address.js';
import { unmapped } from '../../../model/basics/ip-address.js';
import { attempt } from '../../../model/errors.js';
import type { GuardedPort } from '../../../transport/pairing/guarded-port.js';
import { hostOf } from './http-auth.js';
import { cameThroughProxy } from './proxy-signs.js';
import { sendAnswer } from './router.js';

/** The host that was asked for if the port's certificate holds it, and otherwise the address that was reached. */
function hostFor(request: IncomingMessage, pem: string): string {
  const certified = attempt(() => {
    const asked = parseHost(hostOf(request));
    const certificate = new X509Certificate(pem);
    return (isIP(asked) ? certificate.checkIP(asked) : certificate.checkHost(asked)) && asked;
  });
  return certified || unmapped(request.socket.localAddress ?? '').replace(/%.*$/, '');
}

/** Such a connection is never admitted, and closes after one answer. */
export function redirectToHttps(port: GuardedPort, publicUrl: string | undefined): void {
  const server = createServer({ requireHostHeader: false }, (request, response) => {
    const connection = port.callerOn(request);
    if (!connection?.ask()) return void request.socket.destroy();
    const { method, url = '', headers } = request;
    const own = `https://${formatAddress({ host: hostFor(request, port.certificate), port: port.port })}`;
    // A proxy that speaks plain HTTP here is told this port's own URL. A redirect to the public one would loop.
    const wrongProxy = publicUrl !== undefined && cameThroughProxy(request);
    const site = wrongProxy ? own : (publicUrl ?? own);
    const location = `${site}${/^\/[!-~]*$/.test(url) ? url : '/'}`;
    // A request with a token or a body gets an error and no redirect, so its sender learns that it sent in the clear.
    const follows =
      !wrongProxy && (method === 'GET' || method === 'HEAD') && headers.authorization === undefined;
    if (!follows) connection.refused('It does not use TLS. It needs https://.');
    sendAnswer(response, {
      // A temporary redirect, since browsers would remember a permanent one after TLS is turned off.
      status: follows ? 307 : 400,
      body: `This port uses TLS. Use ${location}\n`,
      headers: { ...(follows && { location }), connection: 'close' },
    });
  });
  port.onPlainHttp = (socket) => server.emit('connection', socket);
}
