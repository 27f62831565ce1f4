// The contender that is the call page in Chromium. It is judged at the relay's pipes, as `farcam send` is.
import { percentile } from '../../../model/basics/numbers.js';
import { startLabBrowser, startPageRelay } from '../../net/lab/paired-page.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { nowUs } from '../../support/media/pipes.js';
import { isSilenceOrCut } from '../../support/media/sound-breaks.js';
import { feedFootage, watchConnections } from '../../web/page-call.js';
import { keepLog } from '../harness/logs.js';
import { options } from '../harness/options.js';
import { judgePipes } from './farcam-send.js';

const STATS_MS = 1000;

/** Runs in the page. Its times are Unix times in ms. */
function keepStats(intervalMs) {
  window.sent = [];
  setInterval(async () => {
    const stats = [...((await window.connections.at(-1)?.getStats())?.values() ?? [])];
    const video = stats.find(({ type, kind }) => type === 'outbound-rtp' && kind === 'video');
    const audio = stats.find(({ type, kind }) => type === 'outbound-rtp' && kind === 'audio');
    if (video) window.sent.push({ atMs: Date.now(), video, audio });
  }, intervalMs);
}

export async function callPage(media, network, name) {
  const { size, jpegs } = media;
  const rig = await MarkedRig.create();
  const mode = ['--mode', `${size.width}x${size.height}@30`];
  const relay = await startPageRelay(network, [...rig.relayArgs, ...mode, ...options.relayArgs]);
  keepLog(`${name} relay.log`, () => relay.stderr);
  const browser = await startLabBrowser(network, { width: 400, height: 500 });
  const page = await browser.open(relay.invitation, (each) => each.addInitScript(watchConnections));
  const lines = [];
  page.on('console', (line) => lines.push(`${new Date().toISOString()} ${line.text()}`));
  keepLog(`${name} client.log`, () => lines.join('\n'));
  await feedFootage(page, rig, jpegs);
  await page.evaluate(keepStats, STATS_MS);
  const startedUs = nowUs();
  await page.getByRole('button', { name: 'Join' }).click();
  await rig.flows();

  return {
    startedUs,
    pids: { relay: relay.pid },
    async finish(fromUs, toUs) {
      const all = await page.evaluate(() => window.sent);
      keepLog(`${name} stats.jsonl`, () => all.map((each) => JSON.stringify(each)).join('\n'));
      await Promise.all([page.close(), relay.stop('SIGKILL')]);
      const sent = all
        .map(({ atMs, video }) => ({ ...video, atUs: 1000 * (atMs - performance.timeOrigin) }))
        .filter(({ atUs }) => atUs >= fromUs && atUs < toUs);
      const grew = (key) => sent.at(-1)[key] - sent[0][key];
      const judged = await judgePipes(rig, media, fromUs, toUs);
      return {
        ...judged,
        // Chromium's coding for speech changes the marked noise so much that concealment cannot be told from it.
        concealedMs: undefined,
        breaks: judged.breaks
          .filter(isSilenceOrCut)
          .map(({ atUs, ms, concealedMs }) => ({ atUs, ms: ms - concealedMs })),
        videoKbps: sent[1] && (8000 * (grew('bytesSent') - grew('retransmittedBytesSent'))) / grew('atUs'),
        width: percentile(
          sent.map(({ frameWidth }) => frameWidth),
          0.5,
        ),
      };
    },
  };
}
