// A person typing across a stalling link, into the real machines of both ends.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { InputSender } from '../../actors/client/seat/input/input-sender.js';
import { acts, assertSame, happened, inputsOf, meant } from '../support/host/typist.js';
import { seatCall } from './seat.js';
import { StallingLink } from './stalling-link.js';

const between = (min, max) => fc.integer({ min, max });

/** A hold that ends just as a stall begins lasts up to 100 ms longer at the host. The rest is rounding and jitter. */
const SLACK = { fewer: 2, more: 4 };

/** `stallMs` is the range of each stall's length. */
export const scenes = (stallMs, stalls = 3) =>
  fc.record({
    seed: between(1, 1e6),
    acts: acts(30),
    link: fc.record({
      latencyMs: between(1, 50),
      jitterMs: between(0, 20),
      loss: fc.constantFrom(0, 0, 0.005, 0.02),
    }),
    faults: fc.array(
      fc.record({
        afterMs: between(0, 3000),
        ms: between(...stallMs),
        kind: fc.constantFrom('stall', 'stall', 'stall', 'new-address', 'udp-blocked'),
      }),
      { minLength: 1, maxLength: stalls },
    ),
  });

/** Stalls that follow each other more closely than this are one longer stall to TCP. */
const APART_MS = 3000;

export async function play({ seed, acts: all, link: settings, faults }, way) {
  const call = await seatCall({ seed, idleSinks: true });
  const { time, seat } = call;
  const link = new StallingLink(call, settings, (stream) =>
    call.relay.acceptSeat({ ...stream, identity: seat.identity }),
  );
  const dial = way === 'gateway' ? link.gateway() : link.tcp;
  const sender = new InputSender(
    call.surroundings(call.clientClock),
    dial,
    way === 'UDP' ? link.udp() : undefined,
  );
  while (!sender.notice) await call.run(0.1);
  const startUs = time.nowUs;
  let endUs = startUs;
  for (const { afterMs, ms, kind } of faults) {
    const fromUs = endUs + 1000 * afterMs;
    const toUs = fromUs + 1000 * ms;
    if (kind === 'udp-blocked' && way === 'UDP')
      for (const [atUs, udpBlocked] of [
        [fromUs, true],
        [toUs, false],
      ])
        time.at(atUs, () => (link.udpBlocked = udpBlocked));
    else link.stalls.push([fromUs, toUs]);
    if (kind === 'new-address') time.at(fromUs, () => link.address++);
    endUs = toUs + 1000 * APART_MS;
  }
  const inputs = inputsOf(all);
  for (const [ms, input] of inputs) time.at(startUs + 1000 * ms, () => sender.send(input));
  await call.run(inputs.at(-1)[0] / 1000 + 0.01);
  const over = () => sender.settled || sender.actor.getSnapshot().matches({ stopped: 'told' });
  for (let turn = 0; turn < 300 && !over(); turn++) await call.run(0.2);
  return { call, sender, inputs, endUs, got: () => happened(seat.reports), wanted: meant(inputs) };
}

/** Returns by how much each held key's repeats differ. */
export async function assertExact(scene, way) {
  const { got, wanted } = await play(scene, way);
  return assertSame(got(), wanted, SLACK);
}

/** The host has a beginning of what was meant and nothing later, with everything let go, and the user is told of the rest. */
export async function assertCleanPrefix(scene, way) {
  const { call, sender, got, wanted } = await play(scene, way);
  await call.run(20);
  const stopped = sender.actor.getSnapshot().matches('stopped');
  if (!stopped) return (assertSame(got(), wanted, SLACK), 'whole');
  const list = got();
  // The end of a session lets go of a button where it is, and cuts a hold short.
  if (list.at(-1)?.what.startsWith('button up')) list.pop();
  const last = list.at(-1);
  if (last?.held) last.times = Math.max(last.times, wanted[list.length - 1].times);
  assertSame(list, wanted.slice(0, list.length), SLACK);
  const { keyboard, pointer } = Object.fromEntries(
    call.seat.reports.map(({ device, data }) => [device, data]),
  );
  assert.deepEqual([keyboard.some(Boolean), pointer[1], sender.losses.any], [false, 0, true]);
  const missed = wanted.slice(list.length).filter(({ what, held }) => what.startsWith('key') && !held).length;
  assert.ok(sender.losses.labels.length >= missed, 'no lost key goes unmentioned');
  return 'stopped';
}

export const WAYS = ['TCP', 'UDP', 'gateway'];
