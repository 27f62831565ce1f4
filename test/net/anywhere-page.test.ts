// A whole meeting from the page, on each path, until the caller is revoked.
import assert from 'node:assert/strict';
import { notedIn, WATCH_SCREEN } from '../support/host/stand-in-host.js';
import { describe, until } from '../support/suite.js';
import { notePeaks } from '../web/page-call.js';
import { carries, hasEnded, IN_THE_PANEL, namesPath, startMeeting, startMeetingLab } from './home-meeting.js';
import { CALLERS } from './lab/anywhere/callers.js';
import { PATHS } from './lab/anywhere/internet.js';
import { plays } from './small-call.js';

describe('the page, between two homes', (test) => {
  const lab = test.sharing(startMeetingLab);

  for (const [way, { nat }] of Object.entries(PATHS)) {
    test(`with ${nat} NATs it holds a meeting over "${IN_THE_PANEL[way]}", until it is revoked`, async () => {
      const { rig, host, site } = await startMeeting(lab, way);
      const caller = await CALLERS.page(site, rig, lab.jpegs, [WATCH_SCREEN, notePeaks]);
      const { tab } = caller;
      await caller.join();
      await Promise.all([host.play(), host.show()]);
      await namesPath(site.relay, way);
      await tab.click('#open-details');
      await tab.locator('#figures-out').getByText(IN_THE_PANEL[way]).waitFor();
      await tab.click('#screen');

      async function typesAndSees() {
        const { id } = host.changes.at(-1);
        await tab.keyboard.press('KeyA');
        await until('the key to reach the host', () => host.changes.at(-1).id !== id);
        await until(
          'its picture',
          async () => (await notedIn(tab)).screens.at(-1)?.id === host.changes.at(-1).id,
        );
      }
      async function hears() {
        await tab.evaluate(() => (window.peaks = []));
        await until("the host's sound", () =>
          tab.evaluate(() => window.peaks.filter((peak) => peak > 0.1).length > 60),
        );
      }
      await carries(lab, way, [() => plays(rig), typesAndSees, hears]);
      assert.match(host.hid.text(), /^a+$/);

      await caller.revoke();
      await hasEnded(lab, site, rig);
      const typed = host.hid.text();
      await tab.keyboard.press('KeyB', { delay: 100 });
      await tab
        .getByText(/revoked|no longer paired/i)
        .first()
        .waitFor();
      assert.equal(host.hid.text(), typed);
    });
  }
});
