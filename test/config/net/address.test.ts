import assert from 'node:assert/strict';
import { parseTarget } from '../../../config/net/address.js';
import { describe } from '../../support/suite.js';

describe('an address', (test) => {
  test('a target on NATS names its brokers and its relay, which cannot be a wildcard', () => {
    assert.deepEqual(parseTarget('nats://a:1,b:2/studio'), {
      nats: 'nats://a:1,nats://b:2',
      relay: 'studio',
    });
    assert.deepEqual(parseTarget('tls://a:1'), { nats: 'tls://a:1', relay: 'relay' });
    for (const name of ['*', 'a.>', 'a b']) assert.throws(() => parseTarget(`nats://a:1/${name}`));
  });
});
