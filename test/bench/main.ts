// Usage: npm run bench [-- NAME...]. Run it on an otherwise idle Linux computer.
import { cpus } from 'node:os';
import { keepMemorySteady } from '../../cli/steady-memory.js';
import { cleanUp } from '../support/suite.js';
import { analysis, calibration } from './analysis.js';
import { anywhere } from './anywhere/anywhere.js';
import { gatewayFleet } from './anywhere/fleet.js';
import { browser } from './browser.js';
import { browsers } from './browsers.js';
import { busy } from './busy.js';
import { gstreamer } from './comparison.js';
import { drift } from './drift.js';
import { faults } from './faults.js';
import { jpegEncoders } from './jpeg-encoders.js';
import { narrow, transcoding } from './links.js';
import { meeting } from './meeting.js';
import { misses } from './measure.js';
import { seat } from './seat.js';
import { fleet, services } from './services.js';
import { siege } from './siege.js';
import { simulated } from './simulated/simulated.js';
import { soak, steady } from './steady.js';
import { usb } from './usb.js';
import { blocked } from './webrtc/blocked.js';
import { fall } from './webrtc/fall.js';
import { webrtc } from './webrtc/links.js';
import { sharing } from './webrtc/sharing.js';
import { whip } from './webrtc/whip.js';
import { cgroup } from './whole-meeting.js';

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

// This process stands in for the devices, so its own collection pauses would be measured as the call's.
keepMemorySteady();
console.log(`${cpus().length} x ${cpus()[0].model}, Node.js ${process.version}`);
for (const name of names) await ALL[name]().finally(cleanUp);
if (asked.length === 0) console.log(`\nNot run: ${Object.keys(LONG).join(', ')}. Add "-- all" for them.`);
for (const miss of misses) console.log(`Missed: ${miss}`);
process.exit(misses.length > 0 ? 1 : 0);
