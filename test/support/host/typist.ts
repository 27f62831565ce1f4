// A person at work, and a host that reads their reports. It shares no code with Farcam.
import assert from 'node:assert/strict';
import fc from 'fast-check';

/** The quickest that any host begins to repeat, and a usual rate. The person's own computer does the same. */
export const REPEAT = { afterMs: 225, everyMs: 33 };
/** Backspace and the arrows, which are only ever held. */
const HELD_KEYS = [42, 79, 80, 81, 82];
const MODIFIERS = { shift: 225, ctrl: 224, alt: 226 };

const between = (min, max) => fc.integer({ min, max });
const letter = between(4, 29);
const place = fc.record({ x: between(1, 99), y: between(1, 99) });

/** Each thing that the person does, and the pause after it. */
export const acts = (count) =>
  fc.array(
    fc.tuple(
      fc.oneof(
        { weight: 10, arbitrary: fc.record({ tap: letter, ms: between(30, 130) }) },
        { weight: 2, arbitrary: fc.record({ roll: fc.uniqueArray(letter, { minLength: 2, maxLength: 2 }) }) },
        {
          weight: 3,
          arbitrary: fc.record({
            chord: fc.array(letter, { minLength: 1, maxLength: 3 }),
            under: fc.subarray(Object.values(MODIFIERS), { minLength: 1 }),
          }),
        },
        fc.record({ hold: between(400, 1500) }),
        fc.record({ drag: fc.array(place, { minLength: 1, maxLength: 8 }), shifted: fc.boolean() }),
        fc.record({ wheel: fc.constantFrom(-1, 1) }),
      ),
      between(10, 250),
    ),
    { minLength: count, maxLength: count },
  );

/** The inputs of those acts, each as `[ms from the start, input]`. */
export function inputsOf(all) {
  const inputs = [];
  let ms = 0;
  let holds = 0;
  const does = (input, thenMs) => (inputs.push([ms, input]), (ms += thenMs));
  const key = (code, down, thenMs) => does({ kind: 'key', code, down }, thenMs);
  function under(modifiers, work) {
    for (const code of modifiers) key(code, true, 60);
    work();
    for (const code of modifiers) key(code, false, 10);
  }
  for (const [{ tap, roll, chord, hold, drag, wheel, ...how }, pauseMs] of all) {
    if (tap) [true, false].forEach((down) => key(tap, down, down ? how.ms : 0));
    if (roll) for (const down of [true, false]) for (const code of roll) key(code, down, 40);
    if (chord) under(how.under, () => chord.forEach((code) => (key(code, true, 70), key(code, false, 200))));
    if (wheel) does({ kind: 'wheel', x: 0, y: wheel }, 0);
    if (hold) {
      const code = HELD_KEYS[holds++ % HELD_KEYS.length];
      const endMs = ms + hold;
      key(code, true, REPEAT.afterMs);
      while (ms < endMs) key(code, true, REPEAT.everyMs);
      key(code, false, 0);
      inputs.at(-1)[0] = ms = endMs;
    }
    if (drag)
      under(how.shifted ? [MODIFIERS.shift] : [], () => {
        drag.forEach(({ x, y }, at) => {
          does({ kind: 'point', x: x / 100, y: y / 100 }, 50);
          if (at === 0) does({ kind: 'button', code: 0, down: true }, 80);
        });
        does({ kind: 'button', code: 0, down: false }, 20);
      });
    ms += pauseMs;
  }
  return inputs;
}

/** What happens on a host, as a list of `{ what, times }`. Only a key's repeats share an entry. */
class Happenings {
  list = [];
  modifiers = 0;
  place = '';
  dragging = false;

  add(what, times = 1) {
    const named = `${what} under ${this.modifiers}`;
    const last = this.list.at(-1);
    if (last?.what === named && last.held) last.times += times;
    else this.list.push({ what: named, times, held: HELD_KEYS.some((code) => what === `key ${code}`) });
  }

  point(x, y) {
    const place = `${Math.round(100 * x)},${Math.round(100 * y)}`;
    if (this.dragging && place !== this.place) this.add(`drag to ${place}`);
    this.place = place;
  }

  button(down) {
    if (down !== this.dragging) this.add(`button ${down ? 'down' : 'up'} at ${this.place}`);
    this.dragging = down;
  }
}

/** As if the person sat at the host. */
export function meant(inputs) {
  const host = new Happenings();
  for (const [, { kind, code, down, x, y }] of inputs) {
    if (kind === 'key' && code >= 224) host.modifiers ^= 1 << (code - 224);
    else if (kind === 'key' && down) host.add(`key ${code}`);
    if (kind === 'point') host.point(x, y);
    if (kind === 'button') host.button(down);
    if (kind === 'wheel') host.add(`wheel ${y}`);
  }
  return host.list;
}

/** As a host makes it of reports, each `{ device, data, atUs }`. It repeats the newest key while that is down. */
export function happened(reports) {
  const host = new Happenings();
  let keys = [];
  let newest;
  for (const { device, data, atUs } of reports) {
    const bytes = Buffer.from(data);
    const dueMs = newest && (atUs - newest.atUs) / 1000 - REPEAT.afterMs;
    const repeats = dueMs > 0 ? 1 + Math.floor(dueMs / REPEAT.everyMs) - newest.repeats : 0;
    if (repeats > 0) {
      host.add(`key ${newest.code}`, repeats);
      newest.repeats += repeats;
    }
    if (device === 'keyboard') {
      const now = [...bytes.subarray(2)].filter(Boolean);
      host.modifiers = bytes[0];
      if (!now.includes(newest?.code)) newest = undefined;
      for (const code of now.filter((each) => !keys.includes(each))) {
        host.add(`key ${code}`);
        newest = { code, atUs, repeats: 0 };
      }
      keys = now;
    } else if (bytes[0] === 2) host.point(bytes.readInt16LE(2) / 0x7fff, bytes.readInt16LE(4) / 0x7fff);
    else {
      host.button(bytes[1] === 1);
      if (bytes[6]) host.add(`wheel ${-bytes.readInt8(6)}`);
    }
  }
  return host.list;
}

/**
 * Everything must be there once and in its place. A held key's repeats are the host's own, so their number follows
 * the link: `slack` is how many fewer and more there may be. Returns each hold's difference.
 */
export function assertSame(got, wanted, slack) {
  const exact = (list) => list.map(({ what, times, held }) => (held ? what : `${what}, ${times} times`));
  assert.deepEqual(exact(got), exact(wanted));
  const differences = got.flatMap(({ held, times }, at) => (held ? [times - wanted[at].times] : []));
  assert.deepEqual(
    differences.filter((more) => more < -slack.fewer || more > slack.more),
    [],
    `held keys repeated by ${differences} more than meant`,
  );
  return differences;
}
