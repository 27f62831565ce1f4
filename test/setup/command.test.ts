// Parses the flags with the real program, and runs nothing.
import assert from 'node:assert/strict';
import { createProgram } from '../../dist/cli/program.js';
import { describe } from '../support/suite.js';

/** The flags that setup would act on. Throws what the user would be told. */
function parse(...args) {
  const program = createProgram();
  const setup = program.commands.find((command) => command.name() === 'setup');
  setup.configureOutput({ writeErr() {}, outputError() {} }).action(() => {});
  program.parse(['setup', ...args], { from: 'user' });
  return setup.opts();
}

describe("setup's flags", (test) => {
  test('a domain is taken as people write it', () => {
    for (const given of ['Farcam.Example.org', ' farcam.example.org. ', 'https://farcam.example.org/'])
      assert.equal(parse('--gateway', given).gateway, 'farcam.example.org');
    assert.equal(parse('--gateway', 'bücher.example').gateway, 'xn--bcher-kva.example');
  });

  test('a code that the shell has split arrives whole', () => {
    assert.deepEqual(parse('--join', 'farcam1:a', '+b', '--yes'), { join: ['farcam1:a', '+b'], yes: true });
  });

  test('what cannot work is refused, with the reason', () => {
    for (const [args, message] of [
      [['--gateway', '192.0.2.1'], /a name in the public DNS/],
      [['--gateway', 'localhost'], /a name in the public DNS/],
      [['--gateway', 'https://example.org:8443'], /no scheme, port or path/],
      [['--gateway', 'https://example.org/farcam'], /no login, path or query/],
      [['--gateway', 'a.example {'], /a name or an address/],
      [['--gateway', 'a.example', '--public-address', '10.0.0.4'], /at which the internet reaches/],
      [['--gateway', 'a.example', '--public-address', 'a.example'], /IPv4 address/],
      [['--gateway', 'a.example', '--join', 'code'], /cannot be used with/],
      [['--enrol', 'office', '--dry-run'], /cannot be used with/],
      [['--remove', 'office', '--undo'], /cannot be used with/],
      [['--enroll', 'office'], /Did you mean --enrol/],
    ])
      assert.throws(() => parse(...args), message, args.join(' '));
  });
});
