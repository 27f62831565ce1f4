// Runs each contender on each link and seed of a table.
import { startNetwork } from '../../net/lab/network.js';
import { cleanUp } from '../../support/suite.js';
import { webcamFootage } from '../links.js';
import { callPage } from './call-page.js';
import { chromiumPeer } from './chromium-peer.js';
import { farcamSend } from './farcam-send.js';
import { chosen, options } from './options.js';

/**
 * Each takes the footage, the network and the row's name, and resolves with a call once media flows. A call
 * has `startedUs`, and `finish(fromUs, toUs)`, which ends it and gives what is known of that span:
 * `frames` as `{ atUs, delayMs }`, `breaks` in the sound as `{ atUs, ms }`, `frameCount`, `frozenMs`,
 * `videoKbps`, `width`, `skewMs`, `missingMs`, `concealedMs` and `ssim`.
 */
export const CONTENDERS = { chromium: chromiumPeer, farcam: farcamSend, page: callPage };

let footage;

/**
 * `links` gives each name's profile and settings. `measure({ call, network, link })` returns a row, and
 * `judge(name, row, contender, peersRow)` its verdict, if it has targets.
 */
export async function runRows({ links, contenders = CONTENDERS, measure, judge }) {
  const media = await (footage ??= webcamFootage());
  const rows = {};
  for (const [linkName, link] of chosen(links, options.links)) {
    for (const seed of options.seeds) {
      const nameOf = (contender) => `${linkName} ${seed}: ${contender}`;
      for (const [contender, start] of chosen(contenders, options.contenders)) {
        const name = nameOf(contender);
        const network = await startNetwork(link.profile, { seed, ...link.settings });
        const row = await measure({ call: await start(media, network, name), network, link });
        await cleanUp();
        const targets = judge(name, row, contender, rows[nameOf('chromium')]);
        const known = Object.entries({ ...row, targets }).filter(([, value]) => value !== undefined);
        rows[name] = Object.fromEntries(known);
      }
    }
  }
  if (Object.keys(rows).length === 0)
    console.log(
      `\nNothing chosen of ${Object.keys(links).join(', ')} and ${Object.keys(contenders).join(', ')}.`,
    );
  return rows;
}
