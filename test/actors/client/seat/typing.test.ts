import assert from 'node:assert/strict';
import fc from 'fast-check';
import { controlled, reportsOf } from '../../../simulator/controlled-seat.js';
import { assertCleanPrefix, assertExact, scenes, WAYS } from '../../../simulator/typing.js';
import { holds, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { happened } from '../../../support/host/typist.js';

const key = (code, down) => ({ kind: 'key', code, down });
const tap = (input, code) => [true, false].forEach((down) => input.send(key(code, down)));
const typed = ({ seat }) => happened(seat.reports).map(({ what, times }) => `${what} x${times}`);

describe('typing across a stalling link, simulated', (test) => {
  for (const way of WAYS) {
    test(`by ${way} the host gets what the person did`, () =>
      holds(
        fc.asyncProperty(scenes([50, 3000]), async (scene) => void (await assertExact(scene, way))),
        20,
      ));

    test(`by ${way} a longer cut gives a clean beginning and a notice`, () =>
      holds(
        fc.asyncProperty(
          scenes([7000, 15_000], 1),
          async (scene) => void (await assertCleanPrefix(scene, way)),
        ),
        10,
      ));
  }

  test('a tap of Backspace whose release is held up deletes one character', async () => {
    const { call, input, seat } = await controlled();
    input.send(key(42, true));
    await call.run(0.08);
    seat.network.stall(1);
    input.send(key(42, false));
    await call.run(3);
    assert.deepEqual(typed(call), ['key 42 under 0 x1']);
  });

  test('a key that is really held stays down in one piece, and Space is held again after a stall', async () => {
    const { call, input, seat } = await controlled();
    const presses = () => reportsOf(call, 'keyboard').filter((report) => report[2] === 44).length;
    async function hold(seconds) {
      for (let turn = 0; turn < seconds * 30; turn++) {
        input.send(key(44, true));
        await call.run(1 / 30);
      }
    }
    await hold(3);
    assert.equal(presses(), 1);
    seat.network.stall(0.3);
    await hold(1);
    const before = presses();
    await hold(2);
    assert.deepEqual([presses(), reportsOf(call, 'keyboard').at(-1)[2]], [before, 44]);
  });

  test('late clicks make a double click only where the person made one', async () => {
    const { call, input, seat } = await controlled();
    seat.network.stall(2);
    for (const pause of [0.15, 0.9, 0]) {
      for (const down of [true, false]) input.send({ kind: 'button', code: 0, down });
      await call.run(pause);
    }
    await call.run(4);
    const [first, second, third] = seat.reports.filter(({ device, data }) => device === 'pointer' && data[1]);
    within(second.atUs - first.atUs, 140_000, 160_000);
    within(third.atUs - second.atUs, 510_000, 900_000);
  });

  test('Caps Lock stays down for long enough that macOS takes it', async () => {
    const { call, input, seat } = await controlled();
    tap(input, 57);
    await call.run(1);
    const [down, up] = seat.reports.slice(-2);
    within(up.atUs - down.atUs, 100_000, 110_000);
  });

  test('a long cut in which only the pointer moved stops nothing, and a Shift that is still held counts', async () => {
    const { call, input, seat } = await controlled();
    input.send(key(225, true));
    await call.run(0.1);
    seat.network.stall(10);
    input.send({ kind: 'point', x: 0.5, y: 0.5 });
    await call.run(12);
    tap(input, 4);
    await call.run(0.5);
    assert.deepEqual(typed(call), ['key 4 under 2 x1']);
  });

  test('a paste waits while Cancel could not get through, and counts only what the host took', async () => {
    const { call, input, seat } = await controlled();
    const count = () => typed(call).length;
    input.send({ kind: 'paste', text: 'x'.repeat(500), layout: 'us' });
    await call.run(1);
    seat.network.stall(3);
    await call.run(1);
    const paused = count();
    await call.run(1.5);
    assert.equal(count(), paused);
    await call.run(2);
    seat.hostTakesInput = false;
    await call.run(3);
    assert.ok(count() > paused);
    assert.match(input.pasted.at(-1).error, new RegExp(`^The host takes no keys.* after ${count()} of 500`));
    seat.hostTakesInput = true;
    const taken = count();
    await call.run(2);
    assert.equal(count(), taken);
  });

  test('a modifier that is held through a paste counts for the next key, and not for the text', async () => {
    const { call, input } = await controlled();
    input.send(key(224, true));
    input.send({ kind: 'paste', text: 'x', layout: 'us' });
    await call.run(0.5);
    tap(input, 4);
    await call.run(0.1);
    assert.deepEqual(typed(call), ['key 27 under 0 x1', 'key 4 under 1 x1']);
  });

  test('a command whose answer is lost with its stream runs once and is answered, and a long cut fails it', async () => {
    const { call, input, seat } = await controlled();
    let runs = 0;
    call.relay.handlers.layout = () => (seat.network.cut(), { runs: ++runs });
    const answer = input.commands.ask('layout');
    await call.run(1);
    assert.deepEqual([await answer, runs], [{ ok: true, runs: 1 }, 1]);
    const refused = assert.rejects(input.commands.ask('preview'), /takes no such command here/);
    await call.run(1);
    seat.network.stall(20);
    const failed = assert.rejects(input.commands.ask('layout'), /cannot be reached/);
    await call.run(7);
    await Promise.all([refused, failed]);
  });

  test("a paste that is sent during a new stream's opening is not given the outcome of the one before", async () => {
    const { call, input, seat } = await controlled();
    input.send({ kind: 'paste', text: 'a', layout: 'us' });
    await call.run(1);
    seat.network.cut();
    input.pasted.length = 0;
    input.send({ kind: 'paste', text: 'bcd', layout: 'us' });
    await call.run(1);
    assert.deepEqual(
      input.pasted.filter(({ ended }) => ended).map(({ typed }) => typed),
      [3],
    );
  });

  test('nothing is typed twice when the relay has forgotten the session, and the user is told', async () => {
    const { call, input, seat } = await controlled();
    await call.run(0.03);
    tap(input, 4);
    // The key has been typed, and the word of that is lost with the stream.
    await call.run(0.005);
    const { accept } = seat.network;
    seat.network.accept = undefined;
    seat.network.cut();
    await call.run(0.01);
    const elsewhere = seat.open('input');
    seat.network.accept = accept;
    await call.run(0.05);
    elsewhere.close();
    await call.run(3);
    assert.deepEqual([typed(call), input.losses.inWords], [['key 4 under 0 x1'], '1 key']);
  });

  test('a client that only answers pings still holds a key, and ends with its stream', async () => {
    const { call, input, seat } = await controlled();
    input.close();
    const link = seat.network.dial();
    link.incoming$.subscribe(
      ({ type, relayUs }) => type === 'ping' && link.send({ type: 'beat', seenUs: relayUs }),
    );
    link.send({ type: 'open', facility: 'input' });
    await call.run(0.5);
    for (const code of [225, 4])
      link.send({ type: 'input', input: key(code, true), seenUs: call.relayClock.nowUs() - 1000 });
    await call.run(2);
    assert.deepEqual(reportsOf(call, 'keyboard').at(-1).slice(0, 3), [2, 0, 4]);
    link.close();
    await call.run(0.01);
    assert.ok(!reportsOf(call, 'keyboard').at(-1).some(Boolean));
  });
});
