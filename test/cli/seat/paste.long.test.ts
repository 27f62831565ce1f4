import assert from 'node:assert/strict';
import { needPackages } from '../../support/need-packages.js';
import { linuxHost } from '../../support/host/linux-host.js';
import { farcam, finished, runFarcam, start, startRelay } from '../../support/processes.js';
import { pairSeat } from '../../support/host/seat.js';
import { describe, until } from '../../support/suite.js';

describe('farcam paste, for a French host', (test) => {
  const site = test.sharing(async () => {
    const { home, typist } = await pairSeat();
    const host = await linuxHost('fr');
    const relay = await startRelay(['--tls', '--paste-rate', '200', ...host.args], { home });
    return { host, relay, to: ['--to', relay.address, '--credential', typist] };
  });

  async function run(args, options = undefined) {
    site.host.text = '';
    const { code, stdout, stderr } = await runFarcam([...args, ...site.to], options);
    return { code, said: stdout + stderr };
  }
  /** Runs it with these bytes on its standard input. */
  const fed = (escapes) => ({
    run: (command, args, options) =>
      start('bash', ['-c', `printf '${escapes}' | "$@"`, '-', command, ...args], options),
  });
  const hostHas = (text) =>
    until(
      () => `"${text}", and not "${site.host.text}"`,
      () => site.host.text === text,
    );

  test('with no layout set, a person is refused, a script is told what it got, and both learn how to set it', async () => {
    needPackages('bsdutils');
    const inTerminal = (command, args, options) =>
      start(
        'script',
        ['-qec', [command, ...args].map((each) => `'${each}'`).join(' '), '/dev/null'],
        options,
      );
    const person = await run(['paste', 'hello'], { run: inTerminal });
    assert.deepEqual([person.code, site.host.text], [2, '']);
    assert.match(person.said, /nothing was typed.*"farcam layout fr windows"/);
    assert.match(
      (await run(['paste', 'hello'])).said,
      /not set, so this is typed for the us layout.*"farcam layout fr windows"/,
    );
    await hostHas('hello');
  });

  test('with a layout given and no system known, it says what only Linux is known to type', async () => {
    assert.deepEqual(await run(['paste', 'Zam@2027#!{w}', '--layout', 'FR']), {
      code: 0,
      said: 'Typed 13 characters, for the fr layout.\n',
    });
    await hostHas('Zam@2027#!{w}');
    assert.match(
      (await run(['paste', '~/é'], { env: { FARCAM_LAYOUT: 'fr' } })).said,
      /1 of them were typed as Linux has them/,
    );
    await hostHas('~/é');
  });

  test('typographic text is refused whole, and typed with --plain', async () => {
    const args = ['paste', 'It’s done — see the “final” draft.', '--layout', 'fr'];
    const { code, said } = await run(args);
    assert.deepEqual([code, /Add --plain/.test(said), site.host.text], [2, true, '']);
    await run([...args, '--plain']);
    await hostHas('It\'s done -- see the "final" draft.');
  });

  test('the layout is set once, and a piped text then comes out right under Caps Lock', async () => {
    assert.match((await run(['layout', 'fr'])).said, /system too/);
    assert.equal((await run(['layout', 'fr', 'Linux'])).said, 'The host has the fr layout, on Linux.\n');
    site.host.pressCapsLock();
    assert.equal((await run(['paste'], fed('\\xff\\xfe\\xc9\\0t\\0\\xe9\\0\\r\\0\\n\\0'))).code, 0);
    await hostHas('Été\n');
    assert.equal(site.host.capsLock, true);
    assert.match((await run(['paste'], fed('caf\\xe9'))).said, /not UTF-8 text, nor UTF-16/);
    assert.match((await run(['paste'], fed(''))).said, /Give either a text or --file/);
    assert.match((await run(['paste', '--file', '/dev/null'])).said, /is empty/);
  });

  test('when the relay dies, it says how far it got', async () => {
    site.host.text = '';
    const paste = farcam(['paste', 'x'.repeat(9000), '--layout', 'fr', ...site.to]);
    await until('it to be under way', () => site.host.text.length > 200);
    await site.relay.stop('SIGKILL');
    const { code, stderr } = await finished(paste);
    const count = Number(/At least (\d+) of 9000/.exec(stderr)?.[1]);
    assert.ok(code === 1 && count > 0 && count <= site.host.text.length, stderr);
  });
});
