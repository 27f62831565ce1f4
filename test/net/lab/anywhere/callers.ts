// The call page and `farcam send`, each paired as a user would pair it, and each sending marked media.
import assert from 'node:assert/strict';
import { farcam, runFarcam } from '../../../support/processes.js';
import { feedFootage, watchConnections } from '../../../web/page-call.js';
import { observe, OBSERVED } from '../farcam-call.js';

let pairings = 0;

async function pair(site, flags = []) {
  const name = `caller-${++pairings}`;
  const run = async (args) => {
    const { code, stdout, stderr } = await runFarcam(['pair', name, ...args], { home: site.home });
    assert.equal(code, 0, stderr);
    return stdout;
  };
  return { name, printed: await run(['--allow-input', ...flags]), revoke: () => run(['--revoke']) };
}

/** `scripts` run in the page before its own. */
async function page(site, rig, jpegs, scripts = []) {
  const [{ printed, revoke }, browser] = await Promise.all([
    pair(site, ['--browser', ...site.linkArgs]),
    site.browser(),
  ]);
  const lines = [];
  const tab = await browser.open(printed.split('\n')[0], async (each) => {
    each.on('console', (line) => lines.push(`${new Date().toISOString()} ${line.text()}`));
    for (const script of [watchConnections, ...scripts]) await each.addInitScript(script);
  });
  await feedFootage(tab, rig, jpegs);
  const button = tab.getByRole('button', { name: /^Join/ });
  await button.click({ trial: true });
  return {
    tab,
    revoke,
    log: () => lines.join('\n'),
    // The trial has waited until it can be clicked, so that this takes no longer than a user's click.
    join: () => button.click({ force: true }),
    leave: () => tab.close(),
    connections: () => tab.evaluate(() => window.connections.length),
  };
}

/** `args` are more flags for the command. */
async function send(site, rig, jpegs, args = []) {
  const { name, revoke } = await pair(site);
  const { client, home, env } = site;
  const run = (command, ...rest) =>
    farcam([command, '--to', site.to, '--credential', `${name}.farcam.json`, ...rest], {
      home,
      env,
      run: client.run,
    });
  const caller = {
    run,
    revoke,
    log: () => caller.sender?.stderr ?? '',
    async join() {
      caller.sender = run('send', ...rig.senderArgs, ...OBSERVED, ...args);
      await Promise.all([rig.feed(jpegs), observe(caller.sender, client, 'client')]);
    },
    leave: () => (rig.stop(), caller.sender.stop()),
    connections: async () => (await caller.sender.status()).connections,
  };
  return caller;
}

/**
 * Each resolves with a caller that is ready to `join()`, and can then `leave()` or be revoked with `revoke()`.
 *
 * A site has the running `relay` and its `home`, the `client` host, the `linkArgs` of `farcam pair --browser`, the
 * way to its `browser()`, and the `to` and `env` of `farcam send`.
 */
export const CALLERS = { page, send };
