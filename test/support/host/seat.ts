import { join } from 'node:path';
import { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import { SeatConnection } from '../../../actors/client/seat/seat-connection.js';
import { parseAddress } from '../../../config/net/address.js';
import { readCredential } from '../../../config/stores/credential.js';
import { systemClock } from '../../../model/system-clock.js';
import { seatDialer } from '../../../transport/grpc/dialer.js';
import { nowUs, readFifo } from '../media/pipes.js';
import { makeFifos, runFarcam } from '../processes.js';
import { afterTest, temporaryFolder, until } from '../suite.js';

/** Credentials for a `typist`, who may type, and a `guest`, who may not. */
export async function pairSeat() {
  const home = temporaryFolder();
  await runFarcam(['pair', 'typist', '--allow-input'], { home });
  await runFarcam(['pair', 'guest'], { home });
  return { home, typist: join(home, 'typist.farcam.json'), guest: join(home, 'guest.farcam.json') };
}

/** Resolves once the relay has answered or refused. */
export async function openSeat({ address }, facility, credential, options = undefined) {
  const dial = seatDialer(parseAddress(address), credential && readCredential(credential));
  const surroundings = { clock: systemClock, log: () => {} };
  const sender = facility === 'input' ? new InputSender(surroundings, dial) : undefined;
  const connection = sender?.connection ?? new SeatConnection(surroundings, dial, facility, options);
  connection.notice$.subscribe((notice) => (connection.notice = notice));
  afterTest(() => (sender ?? connection).close());
  await until(
    () => connection.state.reason,
    () => connection.notice || connection.state.link === 'refused',
  );
  return sender ?? connection;
}

/** Reads a relay's `--hid-out pipe:`. */
export async function hidPipe() {
  const [path] = await makeFifos('hid');
  const hid = { args: ['--hid-out', `pipe:${path}`], keyboard: [], pointer: [], reports: [] };
  let rest = Buffer.alloc(0);
  readFifo(path, (chunk) => {
    for (rest = Buffer.concat([rest, chunk]); rest.length >= 9; rest = rest.subarray(9)) {
      const report = {
        device: rest[0] ? 'pointer' : 'keyboard',
        data: [...rest.subarray(1, 9)],
        atUs: nowUs(),
      };
      hid.reports.push(report);
      hid[report.device].push(Object.assign([...report.data], { atUs: report.atUs }));
    }
  });
  hid.held = () => hid.keyboard.at(-1)?.some(Boolean) ?? false;
  /** Letters and spaces, as a host with a US layout would read them. */
  hid.text = () =>
    hid.keyboard
      .filter((report, at) => report[2] && report[2] !== hid.keyboard[at - 1]?.[2])
      .map(([modifiers, , key]) => (key === 44 ? ' ' : String.fromCharCode(key + (modifiers & 2 ? 61 : 93))))
      .join('');
  return hid;
}
