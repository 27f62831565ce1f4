import assert from 'node:assert/strict';
import { SeatConnection } from '../../../../actors/client/seat/seat-connection.js';
import { seatCall } from '../../../simulator/seat.js';
import { near, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { anythingHeld, controlled, reportsOf } from '../../../simulator/controlled-seat.js';

const key = (code, down = true) => ({ kind: 'key', code, down });

describe("the host's sound, simulated", (test) => {
  test('nothing old plays after a stall or a cut, and the device is closed when nobody listens', async () => {
    const call = await seatCall();
    assert.equal(call.seat.sound.isOpen, false);
    const client = call.seat.listen();
    for (const fault of [(network) => network.stall(1.5), (network) => network.cut()]) {
      await call.run(2);
      fault(call.seat.network);
    }
    await call.run(3);
    within(call.seat.heard.oldestMs, 0, 500);
    near(call.seat.heard.lastSound.atUs, call.time.nowUs, 20_000);
    void client.close();
    await call.run(1);
    assert.equal(call.seat.sound.isOpen, false);
  });
});

describe('display feeds, simulated', (test) => {
  test('a silent or failing feed says why and recovers alone', async () => {
    const call = await seatCall();
    const [silent, other] = call.seat.screens;
    silent.working = false;
    const first = call.seat.open('feed-1');
    const second = call.seat.open('feed-2');
    await call.run(6);
    assert.match(first.notice.detail, /opened but gave no frame/);
    silent.working = true;
    await call.run(1);
    assert.equal(first.notice.state, 'live');
    silent.unplug();
    await call.run(1);
    assert.deepEqual(
      [first.notice.state, /plugged/.test(call.relay.status().sources['feed-1'].detail)],
      ['failed', true],
    );
    silent.plugged = true;
    await call.run(2);
    const opens = silent.opens.length;
    await call.ask('recover-feed', { feed: 1 });
    await assert.rejects(call.ask('recover-feed', { feed: '1' }), /cooldown/);
    await call.run(1);
    assert.deepEqual([silent.opens.length - opens, other.opens.length, first.notice.state], [1, 1, 'live']);
    near(second.frames.length, 330, 5);
  });

  test("what a viewer drops is in its client's status, and reaches the relay", async () => {
    const call = await seatCall();
    const client = call.startClient();
    const env = { ...call.surroundings(call.clientClock), drops: client.feedDrops };
    new SeatConnection(env, call.seat.network.dial, 'feed-1');
    await call.run(3);
    call.seat.network.stall(1.5);
    await call.run(3);
    const dropped = client.status().drops['feed.stale'];
    assert.ok(dropped > 0);
    assert.equal((await call.ask('upstream-sync')).client_drops['feed.stale'], dropped);
    assert.equal(call.relay.status().health, 'flowing');
  });

  test('a stalled viewer is sent no backlog', async () => {
    const call = await seatCall();
    const viewer = call.seat.open('feed-1');
    await call.run(2);
    call.seat.network.stall(2);
    viewer.frames.length = 0;
    await call.run(2.2);
    within(viewer.frames.length, 3, 7);
    assert.ok(call.relay.status().drops['feed.slow-viewer'] > 50);
  });

  test('power follows leases with a linger, and on and off override them', async () => {
    const call = await seatCall();
    const power = async (command) => {
      const { mode, enabled, active_leases: leases } = await call.ask(command);
      return [mode, enabled, leases];
    };
    assert.deepEqual(await power('power'), ['auto', false, 0]);
    const viewer = call.seat.open('feed-2');
    await call.run(1);
    assert.deepEqual(
      [await power('power'), await power('off')],
      [
        ['auto', true, 1],
        ['forced-off', false, 1],
      ],
    );
    await call.run(1);
    assert.deepEqual([call.seat.screens[1].isOpen, viewer.notice.state], [false, 'off']);
    assert.deepEqual(await power('auto'), ['auto', true, 1]);
    viewer.close();
    await call.run(4);
    assert.deepEqual(call.seat.switches, [true, false, true]);
    await call.run(2);
    assert.deepEqual(
      [await power('on'), call.seat.switches],
      [
        ['forced-on', true, 0],
        [true, false, true, false, true],
      ],
    );
  });
});

describe('input, simulated', (test) => {
  test('keys keep their order through a host that is slow to fetch them', async () => {
    const { call, input, seat } = await controlled();
    seat.reports.length = 0;
    seat.hostTakesInput = false;
    for (const event of [key(225), key(4), key(5), key(4, false), key(225, false), key(5, false)])
      input.send(event);
    await call.run(0.1);
    seat.hostTakesInput = true;
    await call.run(0.1);
    assert.deepEqual(
      reportsOf(call, 'keyboard').map((report) => report.slice(0, 4).join()),
      ['2,0,0,0', '2,0,4,0', '2,0,4,5', '2,0,5,0', '0,0,5,0', '0,0,0,0'],
    );
  });

  const ENDINGS = {
    'a release': ({ input }) => input.send({ kind: 'release' }),
    'a controller that leaves': ({ input }) => input.close(),
    'a relay that stops': ({ call }) => call.killRelay(),
  };
  const SILENCES = {
    'a cut': ({ seat }) => ((seat.network.accept = undefined), seat.network.cut()),
    'a cut that goes unnoticed': ({ seat }) => (
      (seat.network.accept = undefined),
      seat.network.cut({ relayNotices: false })
    ),
    'a stall': ({ seat }) => seat.network.stall(8),
  };
  async function holding() {
    const all = await controlled();
    for (const event of [
      key(224),
      key(6),
      { kind: 'point', x: 0.5, y: 0.5 },
      { kind: 'button', code: 0, down: true },
    ])
      all.input.send(event);
    await all.call.run(3);
    assert.deepEqual(reportsOf(all.call, 'keyboard').at(-1).slice(0, 3), [1, 0, 6]);
    return all;
  }
  for (const [name, end] of Object.entries(ENDINGS))
    test(`${name} lets go of every key and button at once`, async () => {
      const all = await holding();
      end(all);
      await all.call.run(0.01);
      assert.ok(!anythingHeld(all.call));
    });
  for (const [name, end] of Object.entries(SILENCES))
    test(`${name} lets go of an ordinary key at once, and of modifiers and buttons at the limit`, async () => {
      const all = await holding();
      end(all);
      await all.call.run(0.11);
      assert.deepEqual(reportsOf(all.call, 'keyboard').at(-1).slice(0, 3), [1, 0, 0]);
      await all.call.run(5.7);
      assert.equal(reportsOf(all.call, 'pointer').at(-1)[1], 1);
      await all.call.run(0.3);
      assert.ok(!anythingHeld(all.call));
    });

  const WAITS = {
    'in the network': ({ seat }) => seat.network.stall(7),
    'for a sleeping host': ({ seat, call }) => {
      seat.hostTakesInput = false;
      call.time.at(call.time.nowUs + 7e6, () => (seat.hostTakesInput = true));
    },
  };
  for (const [where, hold] of Object.entries(WAITS))
    test(`input that waited too long ${where} is never played, and nothing follows it until the user goes on`, async () => {
      const all = await controlled();
      const { call, input } = all;
      const tap = (code) =>
        [true, false].map((down) => input.send({ ...key(code, down), label: `key ${code}` }));
      const typed = () =>
        reportsOf(call, 'keyboard')
          .map((report) => report[2])
          .filter(Boolean);
      hold(all);
      tap(40);
      await call.run(9);
      assert.deepEqual(tap(41), [false, false]);
      await call.run(20);
      assert.deepEqual(
        [typed(), input.losses.inWords, input.losses.labels],
        [[], '2 keys', ['key 40', 'key 41']],
      );
      input.resume();
      tap(4);
      await call.run(0.3);
      assert.deepEqual(typed(), [4]);
    });

  test('a paste keeps its rate and can be cancelled, and one that cannot be typed whole types nothing', async () => {
    const { call, input } = await controlled();
    const typed = () => reportsOf(call, 'keyboard').filter((report) => report[2]).length;
    input.send({ kind: 'paste', text: 'fine until é or 😀', layout: 'us' });
    await call.run(1);
    assert.deepEqual([typed(), /"é" U\+00E9, "😀" U\+1F600/.test(input.pasted[0].error)], [0, true]);
    input.send({ kind: 'paste', text: 'x'.repeat(500), layout: 'us' });
    await call.run(2);
    input.send({ kind: 'release' });
    await call.run(2);
    near(typed(), 100, 2);
    assert.deepEqual(
      [input.pasted.at(-1).error, anythingHeld(call)],
      [`The paste stopped after ${typed()} of 500 characters.`, false],
    );
  });

  test('only a credential with the permission types, and only one at a time', async () => {
    const { call, seat } = await controlled();
    for (const [identity, words] of [
      [undefined, /--allow-input/],
      [{ name: 'guest', input: false }, /--allow-input/],
      [{ name: 'other', input: true }, /typist has the keyboard/],
    ]) {
      seat.identity = identity;
      const link = seat.network.dial();
      const events = [];
      link.incoming$.subscribe((event) => events.push(event));
      link.send({ type: 'open', facility: 'input' });
      link.send({ type: 'input', input: key(4), seenUs: call.relayClock.nowUs() });
      await call.run(0.5);
      assert.match(events[0].detail, words);
    }
    assert.ok(reportsOf(call, 'keyboard').every((report) => !report.some(Boolean)));
  });
});
