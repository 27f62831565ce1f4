// A whole meeting in virtual time: a call over UDP, with the host's sound and screen coming back.
import { ScreenPlayer } from '../../actors/client/seat/screen-player.js';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { numbered } from '../support/media/signal.js';
import { Speaker } from './devices.js';
import { setLink } from './lossy-call.js';
import { seatCall } from './seat.js';

const FEED_MODE = { width: 1920, height: 1080, fps: 30 };
const PICTURES = [16, 235].map((luma) => {
  const picture = new Mosaic(FEED_MODE);
  picture.fill([luma, 128, 128], 0, 0, 1, 1);
  return picture.toJpeg();
});

/** The host's screen changes with every frame while `moving` is set, and once for each `change()`. */
export async function meeting(link, { seed = 1, udp = true, codecs = ['h264'] } = {}) {
  const call = await seatCall({ seed, udp, feedMode: FEED_MODE });
  const { seat, time } = call;
  let changes = 0;
  Object.defineProperty(seat.screens[0], 'jpeg', {
    get: () => PICTURES[(changes += Number(call.moving)) % 2],
  });
  Object.assign(call, { moving: false, change: () => changes++, shown: [] });
  call.setLink = (changed) => {
    setLink(call, changed);
    Object.assign(seat.network, { latencyMs: call.network.latencyMs, jitterMs: call.network.jitterMs });
  };
  call.setLink(link);
  seat.identity = undefined;
  const playback = {
    dial: seat.network.dial,
    output: new Speaker(time, seat.heard),
    decoders: call.codecs.decoders,
  };
  call.client = call.startClient({ codec: 'h264', playback });
  call.output = call.codecs.screenOutput((content) => {
    call.shown.push({ ...content, atUs: time.nowUs });
    seat.heard.picture(numbered(PICTURES[0].subarray(0, 4), content.id), time.nowUs);
  });
  seat.heard.frameTimesUs = seat.seen.frameTimesUs;
  call.view = (feed = 'feed-1', output = call.output) =>
    new ScreenPlayer(
      { ...call.surroundings(call.clientClock), drops: call.client.feedDrops },
      { dial: seat.network.dial, feed, codecs, downlink: call.client.downlink, output },
    );
  call.player = call.view();

  /** Runs on, and returns the figures of the downlink. */
  call.back = async (seconds) => {
    const before = { us: time.nowUs, bytes: call.datagrams.carried.back, silent: seat.heard.silentSamples };
    const encodings = call.codecs.screens.length;
    await call.run(seconds);
    return {
      ...seat.heard.between(before.us),
      udpBps: (8 * (call.datagrams.carried.back - before.bytes)) / seconds,
      silent: (seat.heard.silentSamples - before.silent) / (48_000 * seconds),
      encoded: call.codecs.screens.slice(encodings),
    };
  };
  call.paths = () => call.relay.status().viewers.map(({ path }) => path);
  await call.run(4);
  return call;
}
