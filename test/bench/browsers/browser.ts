import { setTimeout as sleep } from 'node:timers/promises';
import { nowUs } from '../../support/media/pipes.js';
import { cleanUp } from '../../support/suite.js';
import { stimulusCall, WITHOUT } from '../../web/page-call.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost } from '../harness/targets.js';

export async function browser() {
  const rows = {};
  for (const [name, without] of Object.entries({
    'H.264, Opus': WITHOUT.nothing,
    'VP8, Opus': WITHOUT.h264,
    'JPEG, PCM': WITHOUT.webCodecs,
  })) {
    const { rig, page, record, ownOffsetMs } = await stimulusCall(without);
    await sleep(12_000);
    const fromUs = nowUs();
    const analysis = await record(16);
    const toUs = nowUs();
    await page.close();
    const report = await analysis();
    const figures = await rig.between(fromUs, toUs);
    rows[name] = {
      "tracks' own offset ms": ownOffsetMs,
      'frames %': figures['frames %'],
      events: report.paired_event_count,
      'median skew ms': report.median_skew_ms,
      'p95 skew ms': report.verdict.p95_abs_skew_ms,
      'p95 delay ms': figures['p95 delay ms'],
      targets: {
        events: atLeast(8),
        // The fallback copies each frame in software, and sends as many as the computer manages.
        ...(without !== WITHOUT.webCodecs && { 'p95 skew ms': atMost(35) }),
        ...(without === WITHOUT.nothing && { 'p95 delay ms': atMost(150) }),
      },
    };
    await cleanUp();
  }
  printTable('The stimulus from Chromium at 720p30, uncalibrated', rows);
}
