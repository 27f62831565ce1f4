import assert from 'node:assert/strict';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Closers } from '../../actors/runtime/closers.js';
import { IDLE_MINUTES, leftIdle } from '../../cli/demo/browser-caller.js';
import { robotFrames } from '../../media/drawn/robot-camera.js';
import { stimulusSound } from '../../media/sources/stimulus.js';
import { ENDLESS } from '../../media/sources/test-source.js';
import { seatMethod } from '../../transport/messages.js';
import { reportOn } from '../analyzer/scene.js';
import { VirtualTime } from '../simulator/virtual-time.js';
import { near } from '../support/checks.js';
import { makeMedia } from '../support/media/ffmpeg.js';
import { farcam } from '../support/processes.js';
import { hello, opening, socketStream } from '../support/callers/raw-streams.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { get } from '../support/web.js';

describe('the demo', (test) => {
  test("the analyzer reads the robot's codes and frame numbers, in sync with the test microphone", async () => {
    const paint = await robotFrames({ width: 320, height: 240, fps: 10 });
    const frames = [];
    for (let frame = 0; frame < 65; frame++) frames.push(await paint(frame));
    const [picture, sound] = ['picture', 'sound'].map((name) => join(temporaryFolder(), name));
    writeFileSync(picture, Buffer.concat(frames));
    const block = (_, at) => stimulusSound(ENDLESS.schedule, ENDLESS.fps, 480 * at, 480);
    writeFileSync(sound, Buffer.concat(Array.from({ length: 650 }, block)));
    const inputs = `-f mjpeg -framerate 10 -i ${picture} -f s16le -ar 48000 -ac 2 -i ${sound}`;
    const report = await reportOn(await makeMedia('robot.mkv', `${inputs} -c:v copy -c:a pcm_s16le`));
    assert.deepEqual([report.verdict.status, report.coded_events], ['preferred', true]);
    near(report.median_skew_ms, 0, 2);
    assert.deepEqual(
      [report.smoothness.video.missing_frames, report.smoothness.video.undecodable_frames],
      [0, 0],
    );
  });

  test('its link lets a visitor join and point, unrecorded, and without the link nobody points', async () => {
    const home = temporaryFolder();
    const env = { TMPDIR: temporaryFolder() };
    const demo = farcam(['demo', '--seconds', 600, '--codec', 'mjpeg', '--mode', '320x180@10'], {
      home,
      env,
    });
    const [, url, invitation] = await demo.prints(/Join it yourself: +(\S+)\/send#invite=(\S+)/);
    await demo.prints(/\| [1-9]\d* fps/);
    const redeem = { method: 'POST', headers: { authorization: `Bearer ${invitation}` } };
    const cookie = (await get(`${url}/send/session`, redeem)).headers['set-cookie'][0].split(';')[0];
    function open(rpc, message, headers = { cookie }) {
      const stream = socketStream(url, rpc, { headers });
      stream.send(message);
      return stream;
    }

    assert.equal((await open('call', hello()).answer('welcome', 'refusal')).kind, 'welcome');
    const [, recording] = await demo.prints(/Recording: (.+)/);
    const { size } = statSync(recording);

    assert.equal((await open('seat', opening('input'), {}).answer('notice', 'refusal')).kind, 'refusal');
    const screen = open('seat', opening('feed-1'));
    const first = (await screen.answer('bundle')).bundle.video;
    const input = open('seat', opening('input'));
    await input.answer('notice');
    await until('the pointer to move on the screen', () => {
      const { bundle } = screen.answers.findLast(({ kind }) => kind === 'bundle');
      const seenUs = input.answers.findLast(({ kind }) => kind === 'pingUs').pingUs;
      screen.send(seatMethod.requestSerialize({ ack: bundle.seq }));
      input.send(seatMethod.requestSerialize({ input: { kind: 'point', x: 0.1, y: 0.1 }, seenUs }));
      return !first.data.equals(bundle.video.data);
    });

    assert.equal(await demo.stop('SIGINT'), 0, demo.stderr);
    assert.equal(statSync(recording).size, size);
    assert.deepEqual(
      [existsSync(join(home, '.local/state/farcam/pairing')), readdirSync(env.TMPDIR)],
      [false, []],
    );
  });

  test('it stays while a visitor is in a call, and ends some minutes after', async () => {
    const time = new VirtualTime();
    const status = { client: 'visitor' };
    let ended = false;
    void leftIdle({ status: () => status }, time.clock(), new Closers()).then(() => (ended = true));
    await time.run(3600);
    status.client = null;
    await time.run(60 * IDLE_MINUTES - 5);
    assert.equal(ended, false);
    await time.run(10);
    assert.equal(ended, true);
  });
});
