import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { asScript } from '../support/browsers/page-script.js';
import { markOf } from '../support/media/marks.js';
import { nowUs } from '../support/media/pipes.js';
import { isSilenceOrCut, soundBreaks } from '../support/media/sound-breaks.js';
import { screenLevel } from '../support/host/stand-in-host.js';
import { afterTest, describe, until } from '../support/suite.js';
import { command } from '../support/web.js';
import { BROWSERS, markedCall } from './marked-call.js';
import { startMarkedDevices } from './marked-devices.js';

const RELAY = ['--mode', '320x180@30', '--feed1', 'test', '--feed-mode', '320x180@15'];
/** A page that takes frames at half the camera's rate or less never sends this many in a row. */
const IN_A_ROW = 8;
/** After this long, nothing from before is played. */
const AGE_LIMIT_MS = 1000;
const SOUND_MS = 500;

/** Runs in the page, and counts the encoders that it starts, and the frames that come out of each codec. */
function watchEncoders() {
  window.encoders = { started: 0, chunks: {} };
  window.VideoEncoder = class extends VideoEncoder {
    constructor({ output, error }) {
      const { chunks } = window.encoders;
      super({
        error,
        output: (chunk) => ((chunks[this.codec] = (chunks[this.codec] ?? 0) + 1), output(chunk)),
      });
      window.encoders.started++;
    }
    configure(config) {
      super.configure(config);
      this.codec = config.codec;
    }
    encode(...args) {
      if (window.broken) throw new DOMException('The encoder is gone.', 'EncodingError');
      super.encode(...args);
    }
  };
}

/** Waits until the sink shows frames that the camera captured one after the other. */
async function showsEachFrame(rig) {
  const marks = [];
  const first = rig.shown.length;
  let run = 0;
  await until(
    () => `${IN_A_ROW} frames in a row among ${marks.slice(-60)}`,
    async () => {
      for (const { jpeg } of rig.shown.slice(first + marks.length)) {
        const step = (await markOf(jpeg).then((mark) => (marks.push(mark), mark))) - marks.at(-2);
        // The sink repeats a frame when the next is late.
        if (step !== 0) run = step === 1 ? run + 1 : 0;
        if (run >= IN_A_ROW) return true;
      }
      return false;
    },
  );
}

/** Waits until the sink plays a stretch of the microphone's noise with no silence put in and nothing left out. */
async function playsWholeSound(rig) {
  await until('unbroken sound', async () => {
    const fromUs = nowUs();
    await sleep(SOUND_MS);
    // A browser's coding for speech leaves some blocks too unlike the noise to be placed.
    const breaks = soundBreaks(rig.heard, fromUs, nowUs());
    const unplacedMs = breaks.reduce((sum, { ms }) => sum + ms, 0);
    return unplacedMs < SOUND_MS / 2 && !breaks.some(isSilenceOrCut);
  });
}

describe('the call page in Firefox', (test) => {
  const shared = test.sharing(async () => {
    const devices = await startMarkedDevices();
    return { devices, firefox: await BROWSERS.Firefox(devices.env) };
  });

  async function call(transport) {
    const made = await markedCall(shared.firefox, shared.devices, transport, RELAY, asScript(watchEncoders));
    afterTest(() => made.page.close());
    return made;
  }

  for (const path of ['tcp', 'udp']) {
    test(`by ${path} it shows the host's screen, and sends each frame and whole sound, also when hidden`, async () => {
      const { rig, url, page } = await call(path);
      await showsEachFrame(rig);
      await playsWholeSound(rig);
      await until('a flash on the screen', async () => (await page.evaluate(screenLevel)) > 150);
      await until('its end', async () => (await page.evaluate(screenLevel)) < 80);

      await shared.firefox.hide(page);
      await sleep(AGE_LIMIT_MS);
      await showsEachFrame(rig);
      await playsWholeSound(rig);
      const { drops, path: used } = await command(url, 'status');
      assert.deepEqual([used, drops['packet.malformed']], [path, undefined]);
    });
  }

  test('the H.264 encoder that holds frames is passed over, and one that breaks gives way to JPEG', async () => {
    const { rig, page } = await call('tcp');
    const chunks = () => page.evaluate(() => window.encoders.chunks);
    await until('frames of VP8', async () => (await chunks()).vp8 > 30);
    // Those of its trial, which also show that Firefox has one.
    assert.equal((await chunks())['avc1.42e01f'], 3);
    await page.evaluate(() => (window.broken = true));
    await sleep(AGE_LIMIT_MS);
    await showsEachFrame(rig);
  });
});
