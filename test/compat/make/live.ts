// What the release says and writes during a call: replies, events, routes, metrics, a recording and its report.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { runFarcam } from '../../support/processes.js';
import { temporaryFolder, until } from '../../support/suite.js';
import { startDeployment } from '../deployment.js';
import { keepPointing } from '../outside-caller.js';
import { shapeOf } from '../shape.js';
import { answerOf, eventShapes, lastState, metricShapes, replyTo, serviceShapes } from '../survey.js';
import { exported, keep, keepCopy, release } from './checkout.js';
import { PROBE, REQUESTS } from './requests.js';

const ROUTES = [
  ...['GET /', 'POST /login', 'WS /inspect', 'GET /metrics', 'GET /healthz', 'GET /readyz'],
  ...['GET /send', 'POST /send/session', 'WS /send/call', 'WS /send/seat'],
];

async function keepReplies(deployment) {
  for (const [command, { roles }] of Object.entries(await exported('COMMANDS'))) {
    const asked = (role) => REQUESTS.some((request) => request.command === command && request.name === role);
    assert.ok(roles.every(asked), `Add "${command}" to requests.ts.`);
  }
  const replies = [];
  for (const request of REQUESTS)
    replies.push({ ...request, keys: shapeOf(await replyTo(deployment, request)) });
  keep('surface/replies.json', replies);
}

async function keepRecording({ nats, relay }) {
  await keepPointing(release, relay, { x: 0.25, y: 0.75 });
  const { path } = await nats.ask('relay', 'record-start', { cursor: true });
  await nats.ask('relay', 'output-delay-probe', PROBE);
  await nats.ask('relay', 'record-stop');
  keep('recording/call.mkv.br', brotliCompressSync(readFileSync(path)));
  for (const kind of ['timing', 'cursor'])
    keepCopy(`recording/call.${kind}.json`, path.replace(/mkv$/, `${kind}.json`));
  const home = temporaryFolder();
  writeFileSync(join(home, 'call.mkv'), readFileSync(path));
  const { code, stderr } = await runFarcam(['analyze', 'call.mkv', '--report-dir', '.'], { home });
  assert.equal(code, 0, stderr);
  for (const file of ['report.json', 'events.csv']) keepCopy(`report/${file}`, join(home, file));
}

export async function make() {
  const deployment = await startDeployment(release, release.copyOfState());
  const playing = ({ subject, body }) => subject === 'farcam.relay.stats' && body.fps > 0;
  await until('statistics', () => deployment.events.filter(playing).length > 3);
  keep('surface/events.json', eventShapes(deployment));
  keep('surface/metrics.json', await metricShapes(deployment));
  keep('surface/services.json', await serviceShapes(deployment));
  const routes = {};
  for (const route of ROUTES) routes[route] = await answerOf(release, deployment, route);
  keep('surface/routes.json', routes);
  keep('kv/relay.relay', await lastState(deployment, 'relay.relay'));
  await keepReplies(deployment);
  await keepRecording(deployment);
}
