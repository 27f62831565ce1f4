import * as assert from 'uvu/assert';
import { near } from '../checks.js';
import { noiseSound } from './marks.js';
import { isSilenceOrCut, soundBreaks } from './sound-breaks.js';
import { describe } from '../suite.js';

const noise = (fromMs, toMs) => Buffer.from(noiseSound(48 * fromMs, 48 * (toMs - fromMs)));
const silence = (ms) => Buffer.alloc(192 * ms);
const tone = (ms) =>
  Buffer.from(Int16Array.from({ length: 96 * ms }, (_, at) => 8000 * Math.sin(at / 5)).buffer);

/** The breaks in these parts, written 10 ms at a time. `lateUs` says how late the write for a time is read. */
function breaksIn(parts, lateUs = () => 0) {
  const pcm = Buffer.concat(parts);
  const heard = Array.from({ length: Math.ceil(pcm.length / 1920) }, (_, index) => ({
    pcm: pcm.subarray(1920 * index, 1920 * (index + 1)),
    atUs: 10_000 * index + lateUs(10 * index),
  }));
  return soundBreaks(heard, 0, heard.at(-1).atUs + 10_000);
}

describe('Breaks in the marked sound', (test) => {
  test('unbroken sound has none, even where the noise goes round', () => {
    assert.equal(breaksIn([noise(0, 9000)]), []);
  });

  test('10 ms of silence in place of sound is found, with its time', () => {
    const [found, ...more] = breaksIn([noise(0, 1000), silence(10), noise(1010, 2000)]);
    assert.equal([found.ms, found.concealedMs, more], [10, 0, []]);
    near(found.atUs, 1e6, 10_000);
  });

  test('other sound in its place counts as concealed', () => {
    const [found] = breaksIn([noise(0, 1000), tone(40), silence(20), noise(1060, 2000)]);
    assert.equal([found.ms, found.concealedMs], [60, 40]);
  });

  test('sound that is left out counts, though nothing was silent', () => {
    const [found] = breaksIn([noise(0, 1000), noise(1030, 2000)]);
    near(found.ms, 30, 1);
  });

  test('a reader that is held up hears no break', () => {
    const lateUs = (ms) => (ms >= 1000 ? Math.max(0, 1200 - ms) * 1000 : 0);
    assert.equal(breaksIn([noise(0, 2000)], lateUs), []);
  });

  test('drift across other sound is no silence or cut, and the least of either is one', () => {
    const across = (...parts) => breaksIn([noise(0, 1000), tone(20), ...parts]).map(isSilenceOrCut);
    assert.equal(across(noise(1020.25, 2000)), [false]);
    assert.equal(across(noise(1022.5, 2000)), [true]);
    assert.equal(across(silence(5), noise(1025, 2000)), [true]);
  });

  test('other sound at either end of the span is no silence or cut', () => {
    const lateUs = () => 9000;
    const found = breaksIn([tone(90), noise(90, 1000), tone(90)], lateUs);
    assert.equal(found.map(isSilenceOrCut), [false, false]);
  });

  test('a span that begins without writes is missing until the first', () => {
    const [found] = breaksIn([tone(20), noise(20, 1000)], () => 200_000);
    assert.equal([found.ms, found.concealedMs], [220, 20]);
  });

  test('sound that never comes back is missing to the end', () => {
    near(breaksIn([noise(0, 1000), silence(500)])[0].ms, 500, 20);
    assert.is(soundBreaks([], 0, 1e6)[0].ms, 1000);
  });
});
