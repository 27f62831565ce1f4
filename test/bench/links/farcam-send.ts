// The contender `farcam send`, between pipes.
import { percentile } from '../../../model/basics/numbers.js';
import { startLabRelay, startLabSender } from '../../net/lab/farcam-call.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { nowUs } from '../../support/media/pipes.js';
import { soundBreaks } from '../../support/media/sound-breaks.js';
import { afterTest } from '../../support/suite.js';
import { keepLog } from '../harness/logs.js';
import { options } from '../harness/options.js';
import { lumaOf, lumaSsim, SSIM_EVERY } from '../harness/picture.js';

const STATUS_MS = 1000;
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** What came out of a relay's pipes, whoever called it. */
export async function judgePipes(rig, { size, jpegs }, fromUs, toUs) {
  const frames = await rig.frames(fromUs, toUs);
  const breaks = soundBreaks(rig.heard, fromUs, toUs);
  const concealedMs = sum(breaks.map((each) => each.concealedMs));
  const sample = frames.filter((_, index) => index % SSIM_EVERY === 0);
  const sources = sample.map(({ id }) => jpegs[id % jpegs.length]);
  return {
    frames,
    breaks,
    skewMs: (await rig.between(fromUs, toUs))['p95 skew ms'],
    concealedMs,
    missingMs: sum(breaks.map(({ ms }) => ms)) - concealedMs,
    ssim: sample[0] && (await lumaSsim(await lumaOf(sample.map(({ jpeg }) => jpeg)), sources, size)),
  };
}

export async function farcamSend(media, network, name, senderArgs = []) {
  const { size, jpegs } = media;
  const rig = await MarkedRig.create();
  const mode = `${size.width}x${size.height}@30`;
  const relay = await startLabRelay(network, [...rig.relayArgs, '--mode', mode, ...options.relayArgs]);
  const startedUs = nowUs();
  const sender = startLabSender(network, relay, [...rig.senderArgs, ...senderArgs, ...options.senderArgs]);
  keepLog(`${name} relay.log`, () => relay.stderr);
  keepLog(`${name} client.log`, () => sender.stderr);
  await Promise.all([rig.feed(jpegs), sender.observed]);
  await rig.flows();

  const readings = [];
  const read = async () => {
    const [client, atRelay] = await Promise.all([sender.status(), relay.status()]);
    readings.push({ atUs: nowUs(), client, relay: atRelay });
  };
  const timer = setInterval(() => read().catch(() => {}), STATUS_MS);
  afterTest(() => clearInterval(timer));
  keepLog(`${name} status.jsonl`, () => readings.map((each) => JSON.stringify(each)).join('\n'));

  return {
    startedUs,
    pids: { client: sender.pid, relay: relay.pid },
    async finish(fromUs, toUs) {
      clearInterval(timer);
      rig.stop();
      await Promise.all([sender.stop('SIGKILL'), relay.stop('SIGKILL')]);
      const judged = await judgePipes(rig, media, fromUs, toUs);
      const statuses = readings
        .filter(({ atUs }) => atUs >= fromUs && atUs < toUs)
        .map(({ client }) => client);
      const rates = statuses.map((status) => status.coded_kbps).filter(Number.isFinite);
      const widths = statuses.map((status) => parseInt(status.sent_mode ?? mode));
      return {
        ...judged,
        videoKbps: rates.length > 0 ? sum(rates) / rates.length : undefined,
        width: percentile(widths, 0.5),
      };
    },
  };
}
