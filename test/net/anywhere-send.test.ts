// A whole meeting from farcam send, on each path, until the caller is revoked.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { MarkedRig } from '../support/media/marked-rig.js';
import { nowUs, readFifo } from '../support/media/pipes.js';
import { finished, makeFifos } from '../support/processes.js';
import { describe, until } from '../support/suite.js';
import { carries, hasEnded, IN_THE_PANEL, namesPath, startMeeting, startMeetingLab } from './home-meeting.js';
import { CALLERS } from './lab/anywhere/callers.js';
import { PATHS } from './lab/anywhere/internet.js';
import { plays } from './small-call.js';

describe('farcam send, between two homes', (test) => {
  const lab = test.sharing(startMeetingLab);

  for (const [way, { nat }] of Object.entries(PATHS)) {
    test(`with ${nat} NATs it holds a meeting over "${IN_THE_PANEL[way]}", until it is revoked`, async () => {
      const { rig, host, site } = await startMeeting(lab, way);
      const [speaker] = await makeFifos('speaker');
      const ear = new MarkedRig();
      readFifo(speaker, (pcm) => ear.heard.push({ pcm, atUs: nowUs() }));
      const caller = await CALLERS.send(site, rig, lab.jpegs, ['--speaker', `pipe:${speaker}`]);
      await Promise.all([caller.join(), host.play()]);
      for (const end of [caller.sender, site.relay]) await namesPath(end, way);

      const hears = () =>
        until("the host's sound", async () => {
          const fromUs = nowUs();
          await sleep(1000);
          return ear.sound(fromUs, nowUs()).share > 0.5;
        });
      await carries(lab, way, [() => plays(rig), hears]);
      const paste = await finished(caller.run('paste', 'Hello', '--layout', 'us'));
      assert.equal(paste.code, 0, paste.stderr);
      await until('the text', () => host.hid.text() === 'Hello');

      await caller.revoke();
      await hasEnded(lab, site, rig);
      assert.equal(await caller.sender.exited, 1);
      assert.match(caller.log(), /revoked/);
    });
  }
});
