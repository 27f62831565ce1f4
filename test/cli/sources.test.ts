import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Players } from '../../media/ffmpeg/players.js';
import { valuesOf } from '../../media/pcm.js';
import { systemClock } from '../../model/system-clock.js';
import { near } from '../support/checks.js';
import { ffmpeg, framesOf, makeMedia, samplesOf, toneOf } from '../support/ffmpeg.js';
import { cameraJpeg, colourName, decoded } from '../support/pictures.js';
import { nowUs, pace, PipeRig } from '../support/pipes.js';
import { runFarcam, startRelay, startSender } from '../support/processes.js';
import { numbered } from '../support/signal.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';

const MODE = { width: 320, height: 180, fps: 30 };
/** Black and silent, then from 0.4 s on red on the left, blue on the right and a tone. */
const picture = (size = '320x180') =>
  `-f lavfi -i color=blue:${size}:r=25:d=1,drawbox=w=iw/2:c=red:t=fill,drawbox=c=black:t=fill:enable='lt(t,0.39)'`;
const sound = (rate) => `-f lavfi -i aevalsrc='0.5*sin(2*PI*1000*t)*gte(t,0.4)':s=${rate}:d=1`;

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

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close().closeAllConnections());
  return { server, url: `http://127.0.0.1:${server.address().port}/` };
}

describe('files and URLs as sources', (test) => {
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

  test('the demo carries a file with only sound, with an awkward name, or cut short', async () => {
    const whole = await makeMedia('whole.mkv', `${picture()} ${sound(48_000)} -c:v mjpeg -c:a pcm_s16le`);
    const [awkward, cut] = ["-a: 'b' %03d é.wav", 'cut.mkv'].map((name) => join(temporaryFolder(), name));
    renameSync(await makeMedia('tone.wav', sound(16_000)), awkward);
    writeFileSync(cut, readFileSync(whole).subarray(0, -20_000));
    for (const input of [awkward, cut]) {
      const out = temporaryFolder();
      const { code, stderr } = await runFarcam([
        'demo',
        '--input',
        input,
        '--out',
        out,
        '--mode',
        '320x180@30',
      ]);
      assert.equal(code, 0, stderr);
      near(toneOf(await samplesOf(join(out, readdirSync(out)[0]))).hz, 1000, 8);
    }
  });

  test('a file on a web server plays to its end', async () => {
    const file = await ffmpeg(`${picture()} ${sound(48_000)} -t 1 -f mp4 -movflags frag_keyframe -`);
    const { url } = await serve((_, response) => response.end(file));
    const { code, stdout, stderr } = await runFarcam(['demo', '--input', url, '--mode', '320x180@30']);
    assert.equal(code, 0, stderr);
    assert.match(stdout, /Carried: +[12]\d frames and [01].\d s of sound/);
  });

  test('an IP camera is passed through, and is called again when it hangs up', async () => {
    const rig = await PipeRig.create();
    const jpeg = await cameraJpeg(320, 180);
    let id = 0;
    const { url, server } = await serve((_, response) => {
      response.writeHead(200, { 'content-type': 'multipart/x-mixed-replace;boundary=frame' });
      const stop = pace(nowUs(), 66_000, () => {
        const frame = numbered(jpeg, id++);
        response.write(`--frame\r\nContent-Type: image/jpeg\r\nContent-Length: ${frame.length}\r\n\r\n`);
        response.write(Buffer.concat([frame, Buffer.from('\r\n')]));
      });
      response.on('close', stop);
    });
    const sender = startSender(await startRelay(rig.relayArgs), [
      '--camera',
      url.replace('//', '//me:secret@'),
      '--mic',
      'none',
      // On a busy computer, `auto` would compress, and no codec keeps the frames' numbers.
      '--codec',
      'mjpeg',
    ]);
    await until(
      () => sender.stderr,
      () => rig.judge.frames.length > 10,
    );
    server.closeAllConnections();
    await sender.prints(/camera.reattaching/);
    const seen = rig.judge.frames.length;
    await until('more frames', () => rig.judge.frames.length > seen + 10);
    assert.doesNotMatch(sender.stderr, /secret/);
  });
});
