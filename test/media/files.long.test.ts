import assert from 'node:assert/strict';
import { Players } from '../../media/ffmpeg/input/players.js';
import { valuesOf } from '../../media/sound/pcm.js';
import { systemClock } from '../../model/system-clock.js';
import { near } from '../support/checks.js';
import { framesOf, makeMedia, toneOf } from '../support/media/ffmpeg.js';
import { colourName, decoded } from '../support/media/pictures.js';
import { describe, until } from '../support/suite.js';
import { picture, sound } from '../support/media/flash-and-tone.js';

const MODE = { width: 320, height: 180, fps: 30 };

/** What a file delivers as camera and microphone, up to `frames` pictures. */
async function play(path, { loop = false, frames = Infinity } = {}) {
  const players = new Players(systemClock, loop);
  const location = { kind: 'file', location: path };
  const sources = await Promise.all([players.camera(location, MODE), players.microphone(location)]);
  const pictures = [];
  const sounds = [];
  let ended = 0;
  [pictures, sounds].forEach((list, at) =>
    sources[at].media$.subscribe({
      next: (item) => list.push(item),
      complete: () => ended++,
      error: () => {},
    }),
  );
  await until('the end of the file', () => ended === 2 || pictures.length >= frames);
  await Promise.all(sources.map((source) => source.close()));
  return { pictures, sounds };
}

describe('files as sources', (test) => {
  for (const [name, options, rate] of [
    ['mono.mp4', '-c:v libx264 -pix_fmt yuv420p -c:a aac', 44_100],
    ['surround.mkv', '-c:v mjpeg -c:a flac -ac 6', 48_000],
    ['phone.avi', '-c:v mpeg4 -c:a pcm_u8', 8000],
    ['late-start.ts', '-c:v mpeg2video -c:a mp2 -ac 2 -output_ts_offset 100', 48_000],
    ['web.webm', '-c:v libvpx -c:a libopus', 48_000],
  ]) {
    test(`${name} keeps its pitch and its own sync`, async () => {
      const { pictures, sounds } = await play(
        await makeMedia(name, `${picture()} ${sound(rate)} ${options}`),
      );
      const shown = await Promise.all(pictures.map(({ data }) => decoded(data)));
      const flash = pictures[shown.findIndex((each) => colourName(each.at(0.25, 0.5)) === 'red')];
      const loud = ({ data }) => valuesOf(data).findIndex((value) => value > 2500);
      const beep = sounds.find((each) => loud(each) >= 0);
      near(beep.capturedUs + loud(beep) / 0.096, flash.capturedUs, 8000, 'the start of the tone');
      const tone = toneOf(sounds.flatMap(({ data }) => [...valuesOf(data)].filter((_, at) => at % 2 === 0)));
      near(tone.hz, 1000, 3);
      if (name === 'mono.mp4') near(tone.peak, 16_384, 2500, 'the level of mono');
    });
  }

  for (const degrees of [90, 180, 270]) {
    test(`a picture that is marked as turned by ${degrees} degrees comes out as FFmpeg shows it`, async () => {
      const plain = await makeMedia('plain.mp4', `${picture()} ${sound(48_000)} -pix_fmt yuv420p`);
      const turned = await makeMedia('turned.mp4', `-i ${plain} -c copy -metadata:s:v rotate=${degrees}`);
      const expected = (await framesOf(turned)).at(-1);
      const shown = await decoded((await play(turned)).pictures.at(-1).data);
      const corners = [shown.at(0.42, 0.2), shown.at(0.58, 0.8)].map(colourName);
      assert.deepEqual(
        corners,
        [expected.subarray(0, 3), expected.subarray(-3)].map((rgb) => colourName([...rgb])),
      );
      assert.equal(colourName(shown.at(0.1, 0.5)), degrees === 180 ? 'blue' : 'black');
    });
  }

  test('wide pixels fill a wide picture', async () => {
    const { pictures } = await play(
      await makeMedia('dvd.mkv', `${picture('180x180')} ${sound(48_000)} -vf setsar=16/9`),
    );
    const shown = await decoded(pictures.at(-1).data);
    assert.deepEqual([shown.at(0.02, 0.5), shown.at(0.98, 0.5)].map(colourName), ['red', 'blue']);
  });

  test('a loop goes on with rising stamps', async () => {
    const { pictures, sounds } = await play(await makeMedia('a.mp4', `${picture()} ${sound(48_000)}`), {
      loop: true,
      frames: 60,
    });
    for (const list of [pictures, sounds]) {
      assert.ok(list.every(({ capturedUs }, at) => at === 0 || capturedUs > list[at - 1].capturedUs));
      assert.ok(list.at(-1).capturedUs - list[0].capturedUs > 2e6);
    }
  });
});
