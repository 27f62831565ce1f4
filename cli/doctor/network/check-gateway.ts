import { get as getPlain } from 'node:http';
import { get as getSecure } from 'node:https';
import { codeOf, FarcamError, messageOf } from '../../../model/errors.js';

const ANSWER_MS = 5000;

/** By the code of the error. */
const FAILURES: [RegExp, string][] = [
  [/^(ENOTFOUND|EAI_)/, 'Its name was not found. Check --gateway, and DNS.'],
  [/ECONNREFUSED/, 'The connection was refused. Start Caddy there, or check --gateway.'],
  [/UNREACH|EADDRNOTAVAIL/, 'There is no route to it. Check the network.'],
  [/ABORT|ETIMEDOUT/, 'It did not answer in time. Open its HTTPS port in any firewall on the way.'],
  [/ALTNAME/, 'Its certificate is for another name. Give --gateway the name that it was set up with.'],
  [
    /CERT_(HAS_EXPIRED|NOT_YET_VALID)/,
    "Its certificate is out of date. Set this computer's clock, or renew it.",
  ],
  [
    /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_/,
    'Its certificate is not trusted. Let Caddy get a public one, or name its authority in NODE_EXTRA_CA_CERTS.',
  ],
  [
    /EPROTO|ERR_SSL/,
    "TLS failed. Check the port in --gateway, and in Caddy's log that it has a certificate for this name.",
  ],
];

/** It follows no redirect, which could lead to a server that the user has not named. */
const statusOf = (url: string): Promise<number | undefined> =>
  new Promise((resolve, reject) => {
    const get = url.startsWith('https:') ? getSecure : getPlain;
    get(url, { agent: false, signal: AbortSignal.timeout(ANSWER_MS) }, (response) => {
      resolve(response.statusCode);
      response.destroy();
    }).on('error', reject);
  });

export async function checkGateway(url: string | undefined): Promise<string> {
  if (url === undefined) return 'none is set';
  const status = await statusOf(`${url}/readyz`).catch((error) => {
    const known = FAILURES.find(([pattern]) => pattern.test(codeOf(error) ?? ''))?.[1];
    throw new FarcamError(
      `Cannot reach ${url}. ${known ?? `It failed with "${messageOf(error)}". Check --gateway.`}`,
    );
  });
  if (status === 200) return `${url} is ready`;
  if (status === 503)
    throw new FarcamError(
      `${url} runs, but has no broker. Start nats-server there, and read the gateway's log.`,
    );
  if (status === 502 || status === 504)
    throw new FarcamError(
      `The proxy at ${url} answers, but nothing behind it. Start "farcam gateway" there.`,
    );
  throw new FarcamError(`${url}/readyz answers ${status}, which a gateway does not. Check --gateway.`);
}
