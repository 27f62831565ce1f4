import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Subject } from 'rxjs';
import { createActor } from 'xstate';
import { BundlerStage } from '../../../actors/client/bundler-stage.js';
import { pathMachine } from '../../../machines/link/path.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { holds } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

describe('the choice of path', (test) => {
  const step = fc.oneof(
    fc.constantFrom('CONNECTED', 'DISCONNECTED', 'FAILED', 'HEARD', 'SILENT').map((type) => ({ type })),
    fc.boolean().map((wanted) => ({ type: 'WANTED', wanted })),
  );

  test('media goes by UDP only while that is wanted, open and heard', () =>
    holds(
      fc.asyncProperty(fc.array(fc.tuple(step, fc.constantFrom(0, 0.5, 2, 11))), async (steps) => {
        const time = new VirtualTime();
        const actor = createActor(pathMachine, { input: { wanted: true }, clock: time.clock() });
        const route = { open: false, heard: false, wanted: true, carrying: false };
        actor.on('open', () => Object.assign(route, { open: true, heard: false }));
        actor.on('close', () => (route.open = false));
        actor.on('to-udp', () => assert.ok((route.carrying = !route.carrying)));
        actor.on('to-tcp', () => assert.ok(!(route.carrying = !route.carrying)));
        actor.start();
        for (const [event, seconds] of steps) {
          if (event.type === 'WANTED') route.wanted = event.wanted;
          if (event.type === 'HEARD' || event.type === 'SILENT') route.heard = event.type === 'HEARD';
          actor.send(event);
          await time.run(seconds);
          const usable = route.open && route.heard && route.wanted;
          assert.ok(seconds < 2 ? usable || !route.carrying : usable === route.carrying);
        }
      }),
    ));

  test('nothing passes the bundler while a browser sends its own tracks, and all does afterwards', () => {
    const [captured$, path$, bundled$] = Array.from({ length: 3 }, () => new Subject());
    const env = { clock: new VirtualTime().clock(), transitions: new Subject(), drops: { add() {} } };
    const bundler = new BundlerStage(env, { captured$, path$ }, bundled$, false);
    const stamps = [];
    bundled$.subscribe(({ media }) => media && stamps.push(media.video.capturedUs));
    const film = (capturedUs) => captured$.next({ type: 'camera', packet: { data: [], capturedUs } });
    captured$.next({ type: 'expect', camera: true, microphone: false, epoch: 1 });
    film(1);
    path$.next('tracks');
    film(2);
    assert.equal(bundler.actor.getSnapshot().value, 'bypassed');
    path$.next('stream');
    film(3);
    assert.deepEqual(stamps, [1, 3]);
  });
});
