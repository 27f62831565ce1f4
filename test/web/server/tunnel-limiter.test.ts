import assert from 'node:assert/strict';
import { networkOf, TunnelLimiter } from '../../../web/server/gateway/tunnel-limiter.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { describe } from '../../support/suite.js';

function gateway() {
  const time = new VirtualTime();
  const limiter = new TunnelLimiter(time.clock());
  /** How many of `count` tunnels are let through. Each ends at once. */
  const through = (count, relayOf, addressOf) =>
    Array.from({ length: count }, (_, at) => limiter.arrive(relayOf(at), addressOf(at), () => {}))
      .filter(Boolean)
      .map((slot) => slot.end()).length;
  return { time, limiter, through };
}

describe("a gateway's limits on strangers", (test) => {
  test('one address gets few turns, whatever names it tries and however its IPv6 address changes', () => {
    const office = () => 'office';
    assert.equal(
      gateway().through(500, office, () => '192.0.2.1'),
      20,
    );
    assert.equal(
      gateway().through(
        500,
        (at) => `name-${at}`,
        () => '192.0.2.1',
      ),
      40,
    );
    assert.equal(
      gateway().through(500, office, (at) => `2001:db8::${at}`),
      20,
    );
    assert.deepEqual(['::1', '2001:DB8:0:7:1::', '2001:db8:1:2:3:4:5:6'].map(networkOf), [
      '0:0:0:0',
      '2001:db8:0:7',
      '2001:db8:1:2',
    ]);
  });

  test('a flood at one relay keeps out neither its own users nor those of another', async () => {
    const { time, limiter, through } = gateway();
    limiter.arrive('office', '198.51.100.1', () => {}).admit();
    await time.run(10);
    assert.equal(
      through(
        250,
        () => 'office',
        (at) => `192.0.2.${at}`,
      ),
      30,
    );
    assert.equal(
      through(
        5,
        () => 'office',
        () => '198.51.100.1',
      ),
      5,
    );
    assert.equal(
      through(
        5,
        () => 'studio',
        () => '198.51.100.2',
      ),
      5,
    );
  });

  test('a tunnel that is not admitted is closed after ten seconds', async () => {
    const { time, limiter } = gateway();
    const closed = [];
    limiter.arrive('office', '192.0.2.1', () => closed.push('stranger'));
    limiter.arrive('office', '192.0.2.1', () => closed.push('paired')).admit();
    await time.run(11);
    assert.deepEqual([...new Set(closed)], ['stranger']);
  });
});
