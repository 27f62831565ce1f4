import assert from 'node:assert/strict';
import { join } from 'node:path';
import { within } from '../support/checks.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { packetsOf } from '../support/media/ffmpeg.js';
import { farcam, runFarcam, startRelay } from '../support/processes.js';
import { describe, temporaryFolder } from '../support/suite.js';

/** Stands in for the webcam, the call and the USB cable: the recorder's camera films the stimulus tab. */
function filmTheOtherTab() {
  let filming;
  navigator.mediaDevices.getUserMedia = async ({ audio }) =>
    (
      await (filming ??= navigator.mediaDevices.getDisplayMedia({
        video: { frameRate: 30 },
        audio: { ...audio, deviceId: undefined },
      }))
    ).clone();
}

describe('the probe pages', (test) => {
  test('a mirrored probe drives both pages, and identifies the events in what was recorded', async () => {
    const relay = await startRelay();
    const stimulus = ['--duration', 7, '--warmup', 1, '--period-ms', 600, '--width-ms', 200];
    const probe = farcam([
      'probe',
      'mirrored',
      '--to',
      relay.address,
      '--camera',
      'test',
      '--mic',
      'test',
      ...stimulus,
      '--json',
    ]);
    const browser = await startBrowser(['--auto-select-tab-capture-source-by-title=Farcam stimulus'], {
      viewport: { width: 480, height: 400 },
    });
    const screen = await browser.open((await probe.prints(/Open (\S+stimulus)/))[1]);
    await screen.click('text=Ready');
    const recorder = await browser.open((await probe.prints(/Open (\S+recorder)/))[1], (page) =>
      page.addInitScript(filmTheOtherTab),
    );
    await recorder.click('text=Ready');
    await probe.exited;
    const report = JSON.parse(probe.stdout || assert.fail(probe.stderr));
    assert.deepEqual(
      report.paired_events?.map((event) => event.server_event_id),
      [0, 1, 2, 3, 4, 5, 6, 7, 8, 9],
      probe.stdout,
    );
    within(report.median_skew_ms, -250, 250);
    await screen.getByText('The measurement has ended.').waitFor();
  });

  test('from a file, the recorder works by hand', async () => {
    const folder = temporaryFolder();
    await runFarcam(['probe', 'pages', folder]);
    const page = await (
      await startBrowser(['--use-fake-ui-for-media-stream'])
    ).open(`file://${folder}/recorder.html`);
    await page.getByRole('button', { name: 'Record' }).click();
    await page.getByText('Recording.').waitFor();
    await page.waitForTimeout(1500);
    await page.getByRole('button', { name: 'Stop' }).click();
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByRole('link').click()]);
    await download.saveAs(join(folder, 'capture.webm'));
    for (const stream of ['v', 'a'])
      assert.ok((await packetsOf(join(folder, 'capture.webm'), stream)).length > 3);
  });
});
