// When a caller's media begins and ends at a relay's sinks. A sink repeats its last frame, which does not count.
import { markOf } from '../../support/media/marks.js';
import { nowUs } from '../../support/media/pipes.js';
import { until } from '../../support/suite.js';

/** Each showing, from `fromUs` on, of a marked frame that differs from the one before it. */
async function* newFrames({ shown }, fromUs) {
  for (const [index, { jpeg, atUs }] of shown.entries())
    if (atUs >= fromUs && !shown[index - 1]?.jpeg.equals(jpeg) && (await markOf(jpeg)) !== undefined)
      yield atUs;
}

/** Joins, and resolves with the ms from `fromUs` to the caller's first frame, once picture and sound flow. */
export async function msToFirstFrame(caller, rig, fromUs = nowUs()) {
  await caller.join();
  // This is cheap. Reading each frame's mark now would take processor time from the join.
  await until("the caller's sound", () => rig.heard.at(-1)?.pcm.some(Boolean));
  await rig.flows();
  const { value: atUs = Infinity } = await newFrames(rig, fromUs).next();
  return (atUs - fromUs) / 1000;
}

/** The time of the last new frame or marked sound since `fromUs`. */
export async function lastMediaUs(rig, fromUs) {
  let lastUs = rig.sound(fromUs, nowUs()).delays.at(-1)?.atUs ?? fromUs;
  for await (const atUs of newFrames(rig, fromUs)) lastUs = Math.max(lastUs, atUs);
  return lastUs;
}
