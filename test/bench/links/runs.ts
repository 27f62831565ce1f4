// Runs each contender on each link of a table, one after the other, so that a change in the computer meets them alike.
import { startNetwork } from '../../net/lab/network.js';
import { webcamFootage } from '../../support/media/marked-footage.js';
import { useBuild } from '../../support/processes.js';
import { cleanUp } from '../../support/suite.js';
import { chosen, options } from '../harness/options.js';
import { callPage } from './call-page.js';
import { chromiumPeer } from './chromium-peer.js';
import { farcamSend } from './farcam-send.js';

/** `farcam send` and its relay from another checkout. */
function baselineSend(...args) {
  useBuild(options.baseline);
  return farcamSend(...args);
}

/**
 * Each takes the footage, the network and the row's name, and resolves with a call once media flows. A call
 * has `startedUs`, the `pids` of Farcam's ends, and `finish(fromUs, toUs)`, which ends it and gives what is known of
 * that span: `frames` as `{ atUs, delayMs }`, `breaks` in the sound as `{ atUs, ms }`, `videoKbps`, `width`, `skewMs`,
 * `missingMs`, `concealedMs` and `ssim`.
 */
export const CONTENDERS = {
  chromium: chromiumPeer,
  ...(options.baseline && { baseline: baselineSend }),
  farcam: farcamSend,
  page: callPage,
};

/**
 * `links` gives each name's profile and settings. `measure({ call, network, link })` returns a row, and
 * `judge(contender, row, rowsOfLink, link)` what to add to it, such as its `targets`. Rows are named `LINK: CONTENDER`.
 */
export async function runRows({ links, contenders = CONTENDERS, measure, judge }) {
  const media = await webcamFootage();
  const rows = {};
  for (const [linkName, link] of chosen(links, options.links)) {
    const ofLink = {};
    for (const [contender, start] of chosen(contenders, options.contenders)) {
      const name = `${linkName}: ${contender}`;
      const network = await startNetwork(link.profile, { seed: options.seed, ...link.settings });
      const call = await start(media, network, `${name} ${options.seed}`);
      const row = await measure({ call, network, link });
      await cleanUp();
      rows[name] = ofLink[contender] = { ...row, ...judge(contender, row, ofLink, link) };
    }
  }
  if (Object.keys(rows).length === 0)
    console.log(
      `\nNothing chosen of ${Object.keys(links).join(', ')} and ${Object.keys(contenders).join(', ')}.`,
    );
  return rows;
}
