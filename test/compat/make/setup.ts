// Three made-up computers before and after the release's setup: a Pi, a gateway, and a relay that has joined it.
import { lstatSync } from 'node:fs';
import { computer, controller, pi, snapshot } from '../../setup/computer.js';
import { DOMAIN, server } from '../../setup/server.js';
import { exported, keep } from './checkout.js';

/** In the form that `computer` takes, and without what it adds by itself. */
function filesOf(root) {
  const given = new Map(snapshot(computer({})));
  const isLink = (path) => lstatSync(root.at(path)).isSymbolicLink();
  const own = snapshot(root).filter(([path]) => !given.has(path));
  return Object.fromEntries(own.map(([path, content]) => [path, isLink(path) ? { link: content } : content]));
}

async function keepSetup(name, { folder }, setUp) {
  const root = new (await exported('Root'))(folder);
  const before = filesOf(root);
  await setUp(root);
  keep(`setup/${name}.json`, { before, after: filesOf(root) });
}

export async function make() {
  const names = ['planSetup', 'applyChanges', 'planGateway', 'applyGateway', 'enrolRelay', 'parseJoinCode'];
  const [planSetup, applyChanges, planGateway, applyGateway, enrolRelay, parseJoinCode] = await Promise.all(
    names.map(exported),
  );
  const config = 'dtparam=audio=on\r\notg_mode=1';
  await keepSetup('relay', computer(pi(config)), (root) => applyChanges(root, planSetup(root).changes));

  let code;
  await keepSetup('gateway', server(), async (root) => {
    const addresses = { own: ['10.0.0.2'], ofDomain: ['192.0.2.1'] };
    applyGateway(root, await planGateway(root, { domain: DOMAIN, addresses, publicAddress: '192.0.2.1' }));
    code = enrolRelay(root, 'office');
  });
  const enrolment = parseJoinCode(code);
  keep('setup/join-code.json', { code, enrolment });
  await keepSetup('joined-relay', computer(controller()), (root) =>
    applyChanges(root, planSetup(root, enrolment).changes),
  );
}
