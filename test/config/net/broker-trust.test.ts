import assert from 'node:assert/strict';
import fc from 'fast-check';
import { brokerCalls, brokerCommands } from '../../../config/net/broker-trust.js';
import { COMMAND_KINDS } from '../../../config/commands/command-info.js';
import { commandKinds } from '../../../config/settings/values.js';
import { relaySettings } from '../../../setup/gateway/files.js';
import { describe } from '../../support/suite.js';

const gateway = 'https://farcam.example.org';

describe('the trust in a broker', (test) => {
  test('a joined relay allows status and soft recovery, and any other relay everything', () => {
    const joined = relaySettings('farcam.example.org', 'office', { seed: 'seed', ca: 'ca' });
    for (const settings of [joined, { gateway }, { natsCalls: 'paired' }, { gateway, natsCalls: 'off' }])
      assert.deepEqual(brokerCommands(settings), ['status', 'recovery']);
    for (const settings of [{}, { natsCalls: 'off' }, { natsCalls: 'any' }])
      assert.deepEqual(brokerCommands(settings), COMMAND_KINDS);
    assert.deepEqual(brokerCommands({ gateway, natsCommands: ['watch'] }), ['watch']);
  });

  test('plain calls are the default only where nobody needs pairing', () =>
    assert.deepEqual(
      [
        brokerCalls({}, false),
        brokerCalls({}, true),
        brokerCalls({ gateway }, false),
        brokerCalls({ natsCalls: 'any' }, true),
      ],
      ['any', 'paired', 'paired', 'any'],
    ));

  test('a list of kinds means those kinds, in any order, case or spacing', () => {
    const kinds = fc.shuffledSubarray([...COMMAND_KINDS], { minLength: 1 });
    const property = fc.property(kinds, fc.constantFrom(',', ' , ', ',,'), (chosen, comma) => {
      const expected = COMMAND_KINDS.filter((kind) => chosen.includes(kind));
      assert.deepEqual(commandKinds.parse(chosen.join(comma).toUpperCase()), expected);
      assert.deepEqual(commandKinds.parse(chosen), expected);
    });
    fc.assert(property, { seed: 1 });
    assert.deepEqual([commandKinds.parse('all'), commandKinds.parse('none')], [COMMAND_KINDS, []]);
  });

  test('a list with any other word is refused', () => {
    for (const list of [',', 'status,wach', 'all,status', 'none,watch', 'preview'])
      assert.match(
        commandKinds.safeParse(list).error.issues[0].message,
        /expected all, none, or a comma list/,
      );
  });
});
