import assert from 'node:assert/strict';
import { NEVER } from 'rxjs';
import { InputSender } from '../../../../actors/client/seat/input/input-sender.js';
import { LINKS } from '../../../simulator/lossy-call.js';
import { meeting } from '../../../simulator/meeting.js';
import { seatCall } from '../../../simulator/seat.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

describe('the downlink, simulated', (test) => {
  test('a still screen is not encoded, a change is sent once and then sharpened, and a closed one stops', async () => {
    const call = await meeting(LINKS.home);
    assert.deepEqual(call.paths(), ['udp', 'udp']);
    const still = await call.back(3);
    assert.deepEqual([still.encoded, still.gaps], [[], 0]);
    within(still.udpBps, 50_000, 400_000);

    call.change();
    const [change, ...repeats] = (await call.back(2)).encoded;
    assert.deepEqual(
      [change.key, change.repeat, repeats.every(({ repeat }) => repeat)],
      [false, false, true],
    );
    within(repeats.length, 3, 10);
    assert.equal(call.relay.status().viewers.find(({ source }) => source === 'feed-1').state, 'still');

    call.player.close();
    call.moving = true;
    await call.run(0.2);
    assert.deepEqual((await call.back(1)).encoded, []);
  });

  test('the screen keeps step with the sound, except just after input', async () => {
    const call = await meeting(LINKS.home);
    call.moving = true;
    await call.run(2);
    const watched = await call.back(3);
    within(watched.frames, 80, 91);
    within(watched.p95SkewMs, 0, 10);
    call.client.downlink.noteInput();
    await call.run(0.2);
    within((await call.back(0.7)).medianDelayMs, 0, watched.medianDelayMs - 15);
    await call.run(1);
    within((await call.back(1)).p95SkewMs, 0, 10);
  });

  test('it moves to TCP when UDP is blocked and back again, and never shows a damaged picture', async () => {
    const call = await meeting(LINKS.home);
    call.moving = true;
    for (const path of ['tcp', 'udp']) {
      call.datagrams.blocked = path === 'tcp';
      await call.run(2);
      assert.deepEqual(call.paths(), [path, path]);
      const { frames, gaps } = await call.back(1);
      assert.deepEqual([frames > 15, gaps], [true, 0]);
    }
    assert.equal(call.codecs.corrupt, 0);
  });

  test('a last change that came too late is sent again, though the screen stays still', async () => {
    const call = await meeting({ latencyMs: 15 }, { udp: false });
    call.seat.network.stall(1);
    call.change();
    await call.run(0.5);
    const changedId = call.seat.seen.frameTimesUs.length - 15;
    await call.run(2);
    assert.ok(call.shown.at(-1).id >= changedId);
    assert.equal(call.codecs.corrupt, 0);
  });

  test('a viewer whose decoder is behind is sent nothing until it has caught up', async () => {
    const call = await meeting(LINKS.home);
    call.moving = true;
    call.output.backlog = 5;
    await call.run(0.5);
    assert.deepEqual((await call.back(1)).encoded, []);
    call.output.backlog = 0;
    const { encoded } = await call.back(1);
    assert.deepEqual([encoded.length > 15, encoded.some(({ key }) => key)], [true, false]);
  });

  test('input moves to UDP in a pause, never while a key is held, and loses no key in moving', async () => {
    const call = await seatCall();
    const { dial } = call.seat.network;
    const downlink = {
      bundles$: NEVER,
      noteInput() {},
      dialInput: () => (downlink.takesInput ? dial() : undefined),
    };
    const input = new InputSender(call.surroundings(call.clientClock), dial, downlink);
    const key = (code, down) => input.send({ kind: 'key', code, down });
    await call.run(1);
    key(4, true);
    downlink.takesInput = true;
    await call.run(3);
    assert.equal(input.connection.path, 'tcp');
    key(4, false);
    input.connection.renewed$.subscribe(() => key(5, true));
    await call.run(2);
    const keys = call.seat.reports.filter(({ device }) => device === 'keyboard').map(({ data }) => data[2]);
    assert.deepEqual([input.connection.path, keys.filter(Boolean), keys.at(-1)], ['udp', [4, 5], 5]);
  });

  test('a viewer without H.264 gets only the JPEGs that differ', async () => {
    const call = await meeting(LINKS.home, { codecs: [] });
    assert.equal(call.shown.length, 1);
    call.change();
    await call.run(1);
    assert.deepEqual([call.shown.length, call.codecs.screens], [2, []]);
  });

  test("another client's screen never takes the caller's connection, and the caller's newest does", async () => {
    const call = await meeting(LINKS.home);
    call.seat.identity = { name: 'another', input: false };
    call.view(
      'feed-2',
      call.codecs.screenOutput(() => {}),
    );
    await call.run(1);
    assert.deepEqual(call.paths(), ['udp', 'udp', 'tcp']);
    call.seat.identity = undefined;
    call.view(
      'feed-2',
      call.codecs.screenOutput(() => {}),
    );
    await call.run(1);
    assert.deepEqual([call.paths(), call.codecs.corrupt], [['udp', 'tcp', 'tcp', 'udp'], 0]);
  });
});
