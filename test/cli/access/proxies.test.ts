import assert from 'node:assert/strict';
import { UNAUTHENTICATED_LIMITS } from '../../../transport/pairing/unauthenticated-limiter.js';
import { freePort } from '../../support/free-port.js';
import { runInProcess } from '../../support/in-process.js';
import { startRelay } from '../../support/processes.js';
import { PROXIES, startProxiedRelay } from '../../support/servers/reverse-proxies.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { get, inspectorOf, socketStatus } from '../../support/web.js';
import { postOffer, withToken } from '../../support/callers/whip.js';

const firstLine = ({ stdout }) => stdout.split('\n')[0];

for (const [name, startProxy] of Object.entries(PROXIES))
  describe(`a relay behind ${name}`, (test) => {
    const site = test.sharing(() => startProxiedRelay(startProxy));

    /** Follows an invitation as the page does. Returns the cookie that is set, and the options of later requests. */
    async function pairBrowser(link) {
      const { ca, url } = site;
      const headers = { origin: url, authorization: `Bearer ${link.split('#invite=')[1]}` };
      const session = await get(`${url}/send/session`, { ca, method: 'POST', headers });
      assert.equal(session.status, 200, session.body);
      const [cookie] = session.headers['set-cookie'];
      return { cookie, paired: { ca, headers: { origin: url, cookie: cookie.split(';')[0] } } };
    }

    test('a stranger gets the call page and nothing else, through the proxy or from loopback', async () => {
      const { ca } = site;
      for (const url of [site.url, `http://${site.upstream}`]) {
        const statuses = [];
        for (const path of ['/send', '/', '/metrics', '/send/slate', '/certificate'])
          statuses.push((await get(url + path, { ca })).status);
        for (const path of ['/send/call', '/send/seat', '/inspect'])
          statuses.push(await socketStatus(url + path, { ca }));
        statuses.push((await postOffer(url, { ca })).status);
        assert.deepEqual(statuses, [200, 401, 401, 403, 404, 403, 403, 401, 401]);
      }
    });

    test("a browser's link leads to the public URL, whose pages alone may use its Secure cookie", async () => {
      const printed = await site.pair('--browser');
      assert.ok(firstLine(printed).startsWith(`${site.url}/send#invite=`), printed.stdout);
      assert.ok(site.relay.stderr.includes(`Browsers join at ${site.url}/send`));
      assert.doesNotMatch(printed.stderr + site.relay.stderr, /certificate/);
      const { cookie, paired } = await pairBrowser(firstLine(printed));
      assert.match(cookie, /; HttpOnly; Secure; SameSite=Strict$/);
      const from = (origin) =>
        socketStatus(`${site.url}/send/call`, { ...paired, headers: { ...paired.headers, origin } });
      assert.equal(await from(site.url), 101);
      for (const origin of [
        'https://elsewhere.example',
        `http://${site.upstream}`,
        `https://${site.upstream}`,
      ])
        assert.equal(await from(origin), 403, origin);
    });

    test("the inspector's link and a WHIP token work there", async () => {
      const [url, token] = firstLine(await site.pair('--inspector')).split('/#token=');
      assert.equal(url, site.url);
      assert.match((await get(`${url}/metrics`, withToken(site.ca, token))).body, /farcam_health/);
      assert.equal(await socketStatus(`${url}/inspect`, withToken(site.ca, token)), 101);

      const printed = await site.pair('studio', '--whip');
      assert.ok(printed.stderr.includes(`${url}/whip`), printed.stderr);
      const sender = withToken(site.ca, firstLine(printed));
      const { status, headers } = await postOffer(url, sender);
      assert.equal(status, 201);
      assert.equal((await get(url + headers.location, { ...sender, method: 'DELETE' })).status, 200);
    });

    test("a flood is held to its caller's own address, whatever it claims, and keeps nobody else out", async () => {
      const { ca, url } = site;
      const { paired } = await pairBrowser(`#invite=${await site.store.invite('phone', false, 15, 1)}`);
      const flooder = { ca, localAddress: '127.0.0.7', headers: { 'x-forwarded-for': '192.0.2.99' } };
      await until('the flood to be limited', async () => {
        const answers = await Promise.all(
          Array.from({ length: UNAUTHENTICATED_LIMITS.perAddress.open }, () =>
            get(`${url}/send/slate`, flooder),
          ),
        );
        return answers.some(({ status }) => status === 429);
      });
      assert.equal(await socketStatus(`${url}/send/call`, { ...paired, localAddress: '127.0.0.7' }), 101);
      assert.equal((await get(`${url}/send`, { ca })).status, 200);
      await site.relay.prints(/Refused 127\.0\.0\.7\. Too many requests/);
      assert.doesNotMatch(site.relay.stderr, /192\.0\.2\.99/);
    });
  });

describe('a proxy before a relay that has no --public-url', (test) => {
  test('each recipe, and a bare proxy_pass, is refused with the fix', async () => {
    const direct = await inspectorOf(await startRelay(['--http', '127.0.0.1:0']));
    const bare = (text) => text.replace(/proxy_(?!pass).*;/g, '');
    const bareNginx = (port, upstream) => PROXIES.nginx(port, upstream, bare);
    for (const startProxy of [...Object.values(PROXIES), bareNginx]) {
      const port = await freePort();
      const ca = await startProxy(port, new URL(direct).host);
      const url = `https://127.0.0.1:${port}`;
      for (const { status, body } of [await get(`${url}/metrics`, { ca }), await postOffer(url, { ca })]) {
        assert.equal(status, 403);
        assert.match(body, /start Farcam with --public-url/);
      }
      assert.equal(await socketStatus(`${url}/inspect`, { ca }), 403);
    }
    assert.equal((await get(`${direct}/metrics`)).status, 200);
  });
});

describe('mistakes with --public-url', (test) => {
  test('each is named', async () => {
    const state = ['--state-dir', temporaryFolder()];
    for (const [line, words] of [
      ['relay --public-url relay.example', /needs an --http/],
      ['relay --http 127.0.0.1:0 --public-url https://relay.example/farcam', /no login, path or query/],
      ['relay --http 127.0.0.1:0 --trusted-proxy nginx', /expected addresses or ranges/],
      ['pair --browser --public-url relay.example --host studio', /only at https:\/\/relay\.example/],
    ]) {
      const { code, stderr } = await runInProcess([...line.split(' '), ...state]);
      assert.equal(code, 2, line);
      assert.match(stderr, words);
    }
  });
});
