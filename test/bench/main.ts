// Usage: npm run bench [-- NAME...]. Run it on an otherwise idle Linux computer.
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { keepMemorySteady } from '../../cli/steady-memory.js';
import { cleanUp } from '../support/suite.js';
import { anywhere } from './anywhere/anywhere.js';
import { gatewayFleet } from './anywhere/fleet.js';
import { browser } from './browsers/browser.js';
import { browsers } from './browsers/browsers.js';
import { meeting } from './browsers/meeting.js';
import { analysis, calibration } from './codecs/analysis.js';
import { jpegEncoders } from './codecs/jpeg-encoders.js';
import { transcoding } from './codecs/transcoding.js';
import { around, MANUAL, withTables } from './harness/manual.js';
import { options, variablesInUse } from './harness/options.js';
import { printSummary, takeSummaries } from './harness/tables.js';
import { blocked } from './links/blocked.js';
import { fall } from './links/fall.js';
import { narrow } from './links/narrow.js';
import { sharing } from './links/sharing.js';
import { webrtc } from './links/webrtc.js';
import { whip } from './links/whip.js';
import { busy } from './local/busy.js';
import { faults } from './local/faults.js';
import { gstreamer } from './local/gstreamer.js';
import { seat } from './local/seat.js';
import { fleet, services } from './local/services.js';
import { siege } from './local/siege.js';
import { soak, steady } from './local/steady.js';
import { cgroup } from './local/whole-meeting.js';
import { drift } from './simulated/drift.js';
import { simulated, SIMULATED_SEEDS } from './simulated/simulated.js';
import { usb } from './usb/usb.js';

const QUICK = {
  simulated,
  steady,
  gstreamer,
  narrow,
  webrtc,
  'webrtc-fall': fall,
  'webrtc-sharing': sharing,
  'webrtc-blocked': blocked,
  whip,
  anywhere,
  'gateway-fleet': gatewayFleet,
  transcoding,
  'jpeg-encoders': jpegEncoders,
  browser,
  browsers,
  seat,
  meeting,
  faults,
  busy,
  cgroup,
  analysis,
  calibration,
  services,
  fleet,
  siege,
  usb,
};
/** These take from 10 to 30 minutes each, so they run only by name, or with `all`. */
const LONG = { soak, drift };
const ALL = { ...QUICK, ...LONG };

const asked = process.argv.slice(2);
const names = asked.length === 0 ? Object.keys(QUICK) : asked.includes('all') ? Object.keys(ALL) : asked;
if (!names.every((name) => Object.hasOwn(ALL, name))) {
  console.error(`The benchmarks are: ${Object.keys(ALL).join(', ')}, or all.`);
  process.exit(2);
}

// Before the runs, which take minutes.
if (options.writesManual) for (const name of names) around(readFileSync(MANUAL, 'utf8'), name);

// This process stands in for the devices, so its own collection pauses would be measured as the call's.
if (names.some((name) => name !== 'simulated')) keepMemorySteady();
const computer = `${cpus().length} cores of ${cpus()[0].model}, with Node.js ${process.version}`;
console.log(computer);

const misses = [];
for (const name of names) {
  const seeds = options.seeds ?? (name === 'simulated' ? SIMULATED_SEEDS : [1]);
  if (name === 'simulated') await simulated(seeds);
  else for (options.seed of seeds) await ALL[name]().finally(cleanUp);
  const summaries = takeSummaries();
  if (name !== 'simulated' && seeds.length > 1) {
    console.log(`\nOver seeds ${seeds.join(', ')}: the median, and the range`);
    summaries.forEach(printSummary);
  }
  misses.push(...summaries.flatMap(({ title, misses }) => misses.map((miss) => `${title}, ${miss}`)));
  if (!options.writesManual || summaries.length === 0) continue;
  const run = { computer, seeds, variables: variablesInUse() };
  writeFileSync(MANUAL, withTables(readFileSync(MANUAL, 'utf8'), name, summaries, run));
}
if (asked.length === 0) console.log(`\nNot run: ${Object.keys(LONG).join(', ')}. Add "-- all" for them.`);
for (const miss of misses) console.log(`Missed: ${miss}`);
process.exit(misses.length > 0 ? 1 : 0);
