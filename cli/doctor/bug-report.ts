// The one file that `farcam doctor --report` writes.
import { X509Certificate } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { get as getPlain, type IncomingMessage } from 'node:http';
import { get as getSecure, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';
import { rootCertificates } from 'node:tls';
import { isLoopback, isWildcard } from '../../config/net/address.js';
import { RELAY_NAME } from '../../config/stores/credential.js';
import { DEFAULT_ORIGIN, resolveSettings, shown } from '../../config/settings/load-settings.js';
import { PairingStore } from '../../config/stores/pairing-store.js';
import { scrub } from '../../config/secrets.js';
import { dashed, defaultStateDir, SETTINGS } from '../../config/settings/settings.js';
import type { NATS_KEYS, SettingKey, Settings } from '../../config/settings/settings.js';
import * as system from '../../gadget/usb/describe-system.js';
import { Gadget } from '../../gadget/usb/gadget.js';
import { PRIVATE_FILE } from '../../config/files.js';
import { codeOf, FarcamError, messageOf, UsageError } from '../../model/errors.js';
import { printable, printableJson } from '../../model/basics/printable.js';
import { BUILD } from '../build.js';
import { connectOnce } from '../connect.js';

const REPORT_VERSION = 1;
const ANSWER_MS = 5000;
/** What Farcam's tokens and invitations look like, should one have reached a log. */
const SECRET = /\b(token|invite|bearer)([=: ]+)[\w-]{20,}/gi;

type ReportSettings = Pick<
  Settings,
  (typeof NATS_KEYS)[number] | 'name' | 'http' | 'httpCert' | 'tls' | 'publicUrl' | 'stateDir' | 'gadget'
>;

function chosenSettings(flags: Record<string, unknown>): string[] {
  return resolveSettings(Object.keys(SETTINGS) as SettingKey[], flags, process.env)
    .filter(({ origin }) => origin !== DEFAULT_ORIGIN)
    .map(({ key, value }) => `${dashed(key)} = ${JSON.stringify(shown(key, value))}`);
}

/** With TLS, the token goes only to the holder of the relay's own certificate, or of the one given with --http-cert. */
async function trustOf(store: PairingStore, httpCert: string | undefined): Promise<RequestOptions> {
  if (httpCert === undefined) return { ca: store.read('ca.pem'), servername: RELAY_NAME };
  const chain = await readFile(httpCert, 'utf8');
  const { fingerprint256 } = new X509Certificate(chain);
  return {
    ca: [chain, ...rootCertificates],
    checkServerIdentity: (_, shown) =>
      shown.fingerprint256 === fingerprint256 ? undefined : new Error('The port shows another certificate.'),
  };
}

async function metrics({ http, httpCert, tls, publicUrl, stateDir }: ReportSettings): Promise<string[]> {
  if (!http) throw new FarcamError('neither --nats nor --http is set, so the relay cannot be asked.');
  const secure = tls || httpCert !== undefined || !isLoopback(http.host);
  const store = new PairingStore(stateDir ?? defaultStateDir(process.env));
  const options: RequestOptions = {
    host: isWildcard(http.host) ? '127.0.0.1' : http.host,
    port: http.port,
    path: '/metrics',
    signal: AbortSignal.timeout(ANSWER_MS),
    ...(secure && (await trustOf(store, httpCert))),
    ...((secure || publicUrl !== undefined) && {
      headers: { authorization: `Bearer ${store.read('token')?.trim()}` },
    }),
  };
  const response = await new Promise<IncomingMessage>((resolve, reject) =>
    (secure ? getSecure : getPlain)(options, resolve).on('error', reject),
  );
  const body = await text(response);
  if (response.statusCode !== 200) throw new FarcamError(`the relay refused its metrics. ${body}`);
  return body.split('\n').filter((line) => line !== '' && !/^(#|nodejs_)/.test(line));
}

async function counters(settings: ReportSettings): Promise<string[]> {
  if (settings.nats === undefined) return metrics(settings);
  const bus = await connectOnce(settings);
  const status = await bus.request(settings.name ?? 'relay', 'status', {}).finally(() => bus.close());
  return printableJson(status).split('\n');
}

/** A part that cannot be read says why, and the rest is still written. An existing file is never replaced. */
export async function writeBugReport(
  path: string,
  checks: string[],
  settings: ReportSettings,
  flags: Record<string, unknown>,
): Promise<void> {
  const sections: Record<string, () => string[] | Promise<string[]>> = {
    Board: system.describeBoard,
    Checks: () => checks,
    Settings: () => chosenSettings(flags),
    Controllers: system.describeControllers,
    Descriptors: () => system.describeDescriptors(new Gadget(settings.gadget).path),
    Counters: () => counters(settings),
    'Service log': system.recentServiceLog,
    'Kernel log': system.recentKernelLog,
  };
  const lines = [
    `Farcam report, version ${REPORT_VERSION}`,
    `Farcam ${BUILD.version} (${BUILD.revision}), Node.js ${process.version}, ${new Date().toISOString()}`,
  ];
  for (const [title, read] of Object.entries(sections)) {
    const found = await Promise.resolve()
      .then(read)
      .catch((error) => [`Not available: ${messageOf(error)}`]);
    lines.push('', `## ${title}`, ...(found.length > 0 ? found : ['None.']));
  }
  const content = scrub(`${lines.map((line) => printable(line.replaceAll('\t', ' '))).join('\n')}\n`).replace(
    SECRET,
    '$1$2***',
  );
  await writeFile(path, content, { flag: 'wx', mode: PRIVATE_FILE }).catch((error) => {
    const cause = codeOf(error) === 'EEXIST' ? 'it exists' : messageOf(error);
    throw new UsageError(`Cannot write ${path}: ${cause}. Give --report another file.`);
  });
}
