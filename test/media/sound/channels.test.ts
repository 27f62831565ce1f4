import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filter, firstValueFrom } from 'rxjs';
import { ChannelMixer } from '../../../media/sound/channel-mixer.js';
import { openMicrophone } from '../../../media/linux/microphone-source.js';
import { deinterleave, interleave, valuesOf } from '../../../media/sound/pcm.js';
import { systemClock } from '../../../model/system-clock.js';
import { near, within } from '../../support/checks.js';
import { afterTest, describe, temporaryFolder } from '../../support/suite.js';

const RATE = 48_000;
const tone = (amplitude, hertz = 1000, length = 480) =>
  Float32Array.from({ length }, (_, at) => amplitude * Math.sin((2 * Math.PI * hertz * at) / RATE));
const peak = (plane) => plane.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const monoPeak = ([left, right]) => peak(left.map((value, at) => (value + right[at]) / 2));

describe('mixing channels', (test) => {
  test('ordinary stereo passes bit for bit, even with opposite offsets', () => {
    const left = tone(0.1).map((value) => value + 0.5);
    const right = tone(0.1, 700).map((value) => value - 0.5);
    const pcm = interleave(left, right);
    const mixed = new ChannelMixer().mix(deinterleave(valuesOf(pcm), 2, 32768), RATE);
    assert.deepEqual(interleave(...mixed), pcm);
  });

  test('a voice on any one of up to 18 inputs keeps its level', () => {
    for (let count = 1; count <= 18; count++) {
      for (let used = 0; used < count; used++) {
        const planes = Array.from({ length: count }, (_, channel) => tone(channel === used ? 0.5 : 0));
        near(Math.max(...new ChannelMixer().mix(planes, RATE).map(peak)), 0.5, 0.001, `${used} of ${count}`);
      }
    }
  });

  test('opposite channels survive a fold to mono from the first block, even after a damaged one', () => {
    const mixer = new ChannelMixer();
    mixer.mix([tone(NaN), tone(0)], RATE);
    near(monoPeak(mixer.mix([tone(0.5), tone(-0.5)], RATE)), 0.5, 0.001);
    near(monoPeak(new ChannelMixer().mix([tone(0), tone(0), tone(0.2), tone(-0.2)], RATE)), 0.4, 0.001);
  });

  test('a channel is turned back when it no longer cancels', () => {
    const mixer = new ChannelMixer();
    for (let block = 0; block < 500; block++) mixer.mix([tone(0.5), tone(-0.5)], RATE);
    for (let block = 0; block < 50; block++) mixer.mix([tone(0.5), tone(0.5)], RATE);
    assert.deepEqual(mixer.mix([tone(0.5), tone(0.5)], RATE), [tone(0.5), tone(0.5)]);
  });

  test('many loud channels are turned down and not clipped', () => {
    const mixer = new ChannelMixer();
    const loud = () => Array.from({ length: 8 }, () => tone(0.9));
    mixer.mix(loud(), RATE);
    const [left] = mixer.mix(loud(), RATE);
    const whole = tone(1);
    within(peak(left.map((value, at) => value - whole[at])), 0, 0.002);
  });
});

describe('an ALSA microphone', (test) => {
  /** A device with exactly as many inputs as `gains` has, each of which carries a tone at that gain. */
  function defineDevice(gains) {
    const folder = temporaryFolder();
    const wave = tone(16_384, 1000, RATE);
    const { length } = gains;
    const values = Int16Array.from(
      { length: RATE * length },
      (_, at) => gains[at % length] * wave[Math.floor(at / length)],
    );
    writeFileSync(join(folder, 'sound'), values);
    const bindings = gains.map((_, at) => `bindings.${at} { slave a channel ${at} }`).join(' ');
    writeFileSync(
      join(folder, 'alsa.conf'),
      `pcm.inputs { type multi slaves.a { pcm { type null } channels ${length} } ${bindings} }
       pcm.desk { type file slave.pcm inputs file "/dev/null" infile "${join(folder, 'sound')}" }`,
    );
    const before = process.env.ALSA_CONFIG_PATH;
    process.env.ALSA_CONFIG_PATH = join(folder, 'alsa.conf');
    afterTest(() => {
      if (before === undefined) delete process.env.ALSA_CONFIG_PATH;
      else process.env.ALSA_CONFIG_PATH = before;
    });
  }

  for (const [what, gains] of [
    ['one input', [1]],
    ['two inputs in opposite phase', [1, -1]],
    ['a voice on the third of four inputs', [0, 0, 1, 0]],
  ]) {
    test(`with ${what} is heard on both sides`, async () => {
      defineDevice(gains);
      const microphone = await openMicrophone('desk', systemClock);
      afterTest(() => microphone.close());
      const { data } = await firstValueFrom(
        microphone.media$.pipe(filter((sound) => sound.data.length > 800)),
      );
      near(monoPeak(deinterleave(valuesOf(data), 2, 32768)), 0.5, 0.001);
    });
  }
});
