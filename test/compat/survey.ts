// What a running deployment shows to other programs, as data that two builds can be compared by.
import { until } from '../support/suite.js';
import { get, socketStatus } from '../support/web.js';
import { shapeOf } from './shape.js';

/** Asks until the command is accepted, or refused if that is the point, since some have a cooldown. */
export async function replyTo({ nats }, { name, command, body, ok }) {
  let reply;
  await until(
    () => `"${command}" to reply with ok: ${ok}, and not ${JSON.stringify(reply)}`,
    async () => (reply = await nats.ask(name, command, body))?.ok === ok,
  );
  return reply;
}

/** The keys of each subject's events. */
export function eventShapes({ events }) {
  const shapes = {};
  for (const { subject, body } of events) shapeOf(body, '', (shapes[subject] ??= {}));
  return shapes;
}

/** Farcam's own metrics at both ends, each with its type and its labels. */
export async function metricShapes({ urls, asOperator }) {
  const shapes = {};
  for (const [role, url] of Object.entries(urls)) {
    const { body } = await get(`${url}/metrics`, asOperator);
    for (const [, name, type] of body.matchAll(/^# TYPE (farcam_\w+) (\w+)$/gm)) shapes[name] = type;
    for (const [, name, labels] of body.matchAll(/^(farcam_\w+)\{(.*)\}/gm))
      for (const [, label] of labels.matchAll(/(\w+)="/g)) shapes[`${name}{${label}}`] = 'label';
    if (!body.includes(`role="${role}"`)) throw new Error(`The ${role} has no metrics:\n${body}`);
  }
  return shapes;
}

/** The released browser's cookies. Their names end in the port, so they are moved to this relay's. */
export const cookiesFor = (release, url) =>
  release
    .json('browser-storage.json')
    .cookies.map((cookie) => ({ ...cookie, name: cookie.name.replace(/\d+$/, new URL(url).port) }));

/** The answer to a route such as "GET /healthz" or "WS /inspect", for a browser with the released cookies. */
export async function answerOf(release, { urls, ca, asOperator }, route) {
  const [method, path] = route.split(' ');
  const cookie = cookiesFor(release, urls.relay)
    .map(({ name, value }) => `${name}=${value}`)
    .join('; ');
  const options = route === 'POST /login' ? asOperator : { ca, headers: { cookie } };
  if (method === 'WS') return { status: await socketStatus(urls.relay + path, options) };
  const { status, headers, body } = await get(urls.relay + path, { ...options, method });
  const type = headers['content-type'].split(';')[0];
  return { status, type, ...(type === 'application/json' && { keys: shapeOf(JSON.parse(body)) }) };
}

/** The keys of what NATS's services API says about Farcam. */
export async function serviceShapes({ nats }) {
  const shapes = {};
  for (const subject of ['$SRV.INFO.farcam', '$SRV.STATS.farcam'])
    shapes[subject] = shapeOf((await nats.connection.request(subject, '', { timeout: 30_000 })).json());
  return shapes;
}

export async function lastState({ nats }, key) {
  const bucket = await nats.connection.jetstream().views.kv('farcam');
  return (await bucket.get(key))?.string();
}
