// Holds each cell of the manual's table of who can do what.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { COMMAND_KINDS } from '../../../config/commands/command-info.js';
import { COMMANDS } from '../../../config/commands/commands.js';
import { seatMethod } from '../../../transport/messages.js';
import { forwarderAs, IS_ROOT, NOBODY } from '../../support/another-user.js';
import { newAuthority } from '../../support/servers/broker-keys.js';
import { bareClient, startBroker, startConfigured } from '../../support/servers/nats-server.js';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { grpcStream, hello, natsStream, opening, socketStream } from '../../support/callers/raw-streams.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { get } from '../../support/web.js';
import { postOffer, withToken } from '../../support/callers/whip.js';

const MANUAL = readFileSync('docs/reference/security.md', 'utf8');
const ROWS = [...MANUAL.matchAll(/^\| (.+?) \| (.+?) \|((?: (?:yes|no) \|){8})$/gm)];
const isAnotherUser = (who) => who.startsWith('Another local user');
const STRANGERS_ROWS = [...MANUAL.matchAll(/^\| `GET (\S+)` \| (\d+) \|/gm)];

/** One command of each kind, and what undoes it. */
const SAMPLES = {
  status: [['status']],
  recovery: [['recover-uac']],
  watch: [['record-start'], ['record-discard']],
  play: [['output-delay-probe', { duration_seconds: 1.5, warmup_seconds: 0.1, take_over: true }]],
  change: [['calibration-hold', { seconds: 1 }]],
};
const HOST_SOUND = 'farcam.relay.media.host-sound';
const NO_COMMANDS = COMMAND_KINDS.map(() => false);

/** Whether a command of each kind is carried out. `ask` resolves with the reply, if there is one. */
async function kindsOfCommand(ask) {
  const done = [];
  for (const kind of COMMAND_KINDS) {
    const replies = [];
    for (const [command, body = {}] of SAMPLES[kind]) {
      assert.equal(COMMANDS[command].kind, kind);
      replies.push(await ask(command, body));
    }
    const [reply] = replies;
    // Any other failure would be the sample's, and say nothing of rights.
    if (reply && !reply.ok) assert.match(reply.error, /--nats-commands/);
    done.push(!!reply?.ok);
  }
  return done;
}

/** Tries each column with streams that `open` makes. */
async function abilities(open, commands) {
  async function gets(rpc, message, kind) {
    const stream = open(rpc);
    stream.send(message);
    const answer = await stream.answer(kind, 'refusal');
    stream.close();
    return answer?.kind === kind;
  }
  async function ask(command, body) {
    const stream = open('inspect');
    stream.send(JSON.stringify({ id: 1, name: 'relay', command, body }));
    return (await stream.answer('reply'))?.body;
  }
  return [
    await gets('call', hello({ takeOver: true, clientId: `${Math.random()}` }), 'welcome'),
    await gets('seat', opening('speaker'), 'bundle'),
    await gets('seat', opening('input'), 'notice'),
    ...(await (commands?.() ?? kindsOfCommand(ask))),
  ];
}

/** gRPC has no RPC for commands, so a stream that asks for one must end unanswered. */
const overGrpc = ({ address }, credential) =>
  abilities(
    (rpc) => grpcStream(address, rpc, credential),
    async () => {
      const stream = grpcStream(address, 'seat', credential);
      stream.send(seatMethod.requestSerialize({ open: 'status' }));
      stream.send(seatMethod.requestSerialize({ beat: true }));
      const answered = !!(await stream.answer('notice', 'bundle'));
      return COMMAND_KINDS.map(() => answered);
    },
  );

const overHttp = ({ url }, options) => abilities((rpc) => socketStream(url, rpc, options));

/** A token that is let in calls at `/whip`. The page's and the inspector's sockets are tried with it too. */
async function overWhip(site, options) {
  const { status, headers } = await until('the relay to be free', async () => {
    const answer = await postOffer(site.url, options);
    return answer.status !== 503 && answer;
  });
  if (status === 201) await get(`${site.url}${headers.location}`, { ...options, method: 'DELETE' });
  const [call, ...others] = await overHttp(site, options);
  return [call || status === 201, ...others];
}

/** A stream over NATS carries only a call, and what crosses between stages needs a subscription. */
async function overNats({ broker, caFile }, login, watches = maySubscribe) {
  const nats = await bareClient(broker, {
    ...login,
    tls: caFile && { caFile },
    reconnect: false,
    inboxPrefix: login.inbox,
  }).catch((error) => void assert.match(error.message, /Authorization/));
  if (!nats) return [false, false, false, ...NO_COMMANDS];
  const { connection } = nats;
  const streams = [];
  void (async () => {
    for await (const { permissionContext } of connection.status()) {
      if (permissionContext?.subject.includes('.up.')) streams.forEach((stream) => (stream.ended = true));
    }
  })();
  const tries = async (message, kind) => {
    const stream = natsStream(connection);
    streams.push(stream);
    stream.send(message);
    return (await stream.answer(kind, 'refusal'))?.kind === kind;
  };
  const call = await tries(hello({ takeOver: true }), 'welcome');
  const type = await tries(opening('input'), 'notice');
  const watch = await watches(connection);
  return [call, watch, type, ...(await kindsOfCommand((command, body) => nats.ask('relay', command, body)))];
}

async function maySubscribe(connection) {
  let allowed = true;
  connection.subscribe(HOST_SOUND, { callback: (error) => (allowed &&= !error) });
  await connection.flush();
  return allowed;
}

/** The gateway's operator controls its broker, so here no subject is closed. What counts is what the relay sends. */
const asGatewayOperator = (site) =>
  overNats(site, {}, async (connection) => {
    const sound = connection.subscribe(HOST_SOUND, { callback() {} });
    await connection.flush();
    const listener = grpcStream(site.address, 'seat');
    listener.send(opening('speaker'));
    await until(
      "the host's sound",
      () => listener.answers.filter(({ kind }) => kind === 'bundle').length > 10,
    );
    listener.close();
    // The relay's reply comes after whatever it has published before.
    await connection.request('farcam.relay.ctl.status', '', { timeout: 30_000 });
    return sound.getReceived() > 0;
  });

describe('who can do what', (test) => {
  const sites = test.sharing(async () => {
    const { ca: caFile, issue } = await newAuthority();
    const { cert, key } = await issue('localhost');
    async function onBroker(...args) {
      const { port } = await startConfigured(readFileSync('config/deploy/nats.conf'), {
        FARCAM_NATS_CERT: cert,
        FARCAM_NATS_KEY: key,
        FARCAM_NATS_STORE: temporaryFolder(),
        ...Object.fromEntries(
          ['OPERATOR', 'RELAY', 'CLIENT'].map((user) => [`FARCAM_${user}_PASSWORD`, 'word']),
        ),
      });
      const site = await startPairedRelay([
        '--nats',
        `tls://relay:word@localhost:${port}`,
        '--nats-ca',
        caFile,
        ...args,
      ]);
      const broker = { url: `localhost:${port}` };
      const operator = await bareClient(broker, { user: 'operator', pass: 'word', tls: { caFile } });
      await until('the relay on the broker', () => operator.ask('relay', 'version'));
      const free = () =>
        until('the keyboard', async () => !(await operator.ask('relay', 'status')).controller);
      return { ...site, address: site.relay.address, broker, caFile, free };
    }
    async function joined(...args) {
      const broker = await startBroker();
      const site = await startPairedRelay([
        '--nats',
        broker.url,
        '--gateway',
        'https://gateway.example',
        ...args,
      ]);
      const { ask } = await bareClient(broker);
      await until('the relay on the broker', () => ask('relay', 'version'));
      return { address: site.relay.address, broker };
    }
    const [plain, secure, noCalls, behindGateway, allowingAll] = await Promise.all([
      onBroker(),
      onBroker('--tls'),
      onBroker('--nats-calls', 'off'),
      joined(),
      joined('--nats-commands', 'all'),
    ]);
    const forAnother = IS_ROOT && {
      address: await forwarderAs(NOBODY, plain.address),
      url: `http://${await forwarderAs(NOBODY, new URL(plain.url).host)}`,
    };
    return { plain, secure, noCalls, behindGateway, allowingAll, forAnother };
  });

  /** What `who` shows at this site. `make` pairs a name. */
  async function shownBy(who, site, make) {
    if (who.includes('token')) return site.operator();
    if (who === "Another site's page") return { origin: 'https://elsewhere.example' };
    if (!/\b(paired|revoked)/i.test(who)) return site === sites.secure ? { ca: site.ca } : {};
    const name = `n${Math.random().toString(36).slice(2)}`;
    const revoked = /revoked/i.test(who);
    const made = await make(name, revoked || who.includes('--allow-input'));
    if (revoked) await site.store.revoke(name);
    return made;
  }
  const whipToken = (site) => async (name) => withToken(site.ca, await site.store.issueWhipToken(name, 1));
  const onLoopback = (who) => (isAnotherUser(who) ? sites.forAnother : sites.plain);
  const LOGINS = {
    'No password': {},
    'The user `client`': { user: 'client', pass: 'word', inbox: 'farcam.client.inbox' },
    'The user `operator`': { user: 'operator', pass: 'word' },
  };
  const WAYS = {
    'gRPC, plain loopback': async (who) =>
      overGrpc(onLoopback(who), await shownBy(who, sites.plain, sites.plain.credential)),
    'HTTP, plain loopback': async (who) =>
      overHttp(onLoopback(who), await shownBy(who, sites.plain, sites.plain.browser)),
    'WHIP, plain loopback': async (who) =>
      overWhip(onLoopback(who), await shownBy(who, sites.plain, whipToken(sites.plain))),
    'gRPC with TLS': async (who) =>
      overGrpc(sites.secure, await shownBy(who, sites.secure, sites.secure.credential)),
    HTTPS: async (who) => overHttp(sites.secure, await shownBy(who, sites.secure, sites.secure.browser)),
    'WHIP with TLS': async (who) =>
      overWhip(sites.secure, await shownBy(who, sites.secure, whipToken(sites.secure))),
    'Your broker': (who) => overNats(sites.plain, LOGINS[who]),
    'Your broker, to a relay that needs pairing': (who) => overNats(sites.secure, LOGINS[who]),
    'Your broker, `--nats-calls off`': (who) => overNats(sites.noCalls, LOGINS[who]),
    'Its broker': () => asGatewayOperator(sites.behindGateway),
    'Its broker, `--nats-commands all`': () => asGatewayOperator(sites.allowingAll),
  };

  test('the table has every kind of command', () =>
    assert.ok(MANUAL.includes(`| Call | Watch | Type | \`${COMMAND_KINDS.join('` | `')}\` |\n`)));

  test('the table has every way in', () =>
    assert.deepEqual([...new Set(ROWS.map(([, , way]) => way))], Object.keys(WAYS)));

  test('a stranger gets the pages that the manual lists', async () => {
    const { url, ca } = sites.secure;
    assert.ok(STRANGERS_ROWS.length > 0);
    for (const [, path, status] of STRANGERS_ROWS)
      assert.equal((await get(url + path, { ca })).status, Number(status), path);
  });

  for (const [, who, way, cells] of ROWS) {
    if (isAnotherUser(who) && !IS_ROOT) continue;
    test(`${who} by ${way}`, async () => {
      await Promise.all([sites.plain.free(), sites.secure.free()]);
      const found = await WAYS[way](who);
      assert.deepEqual(
        found.map((can) => (can ? 'yes' : 'no')),
        cells.match(/yes|no/g),
      );
    });
  }
});
