// Which modes to choose, or to advise, on a computer of a known speed.
import { RATES, SIZES } from '../gadget/usb/blueprint.js';
import { formatMode, type VideoMode } from '../model/media.js';
import type { Capacity, Use } from '../model/measuring/speed.js';

export interface Modes {
  mode: VideoMode;
  feedMode: VideoMode;
}

const pixelRate = ({ width, height, fps }: VideoMode): number => width * height * fps;

/** What the gadget offers, the most demanding first. */
export const OFFERED_MODES: readonly VideoMode[] = SIZES.flatMap((size) =>
  RATES.map((fps) => ({ ...size, fps })),
).sort((a, b) => pixelRate(b) - pixelRate(a));

/** `mode`, and then the offered ones that ask for no more in any way. A wide picture never becomes 4:3. */
const fallingFrom = (mode: VideoMode): VideoMode[] => [
  mode,
  ...OFFERED_MODES.filter(
    ({ width, height, fps }) =>
      width <= mode.width &&
      fps <= mode.fps &&
      height <= mode.height &&
      height * mode.width <= mode.height * width,
  ),
];

/**
 * The best modes that hold for `use`, going down from `wanted`. Only those named in `free` may change. The camera
 * gives way before the screen, whose text must stay readable. Undefined if none hold.
 */
export function modesThatHold(
  capacity: Capacity,
  use: Use,
  wanted: Modes,
  free: readonly (keyof Modes)[] = ['mode', 'feedMode'],
): Modes | undefined {
  const choices = (key: keyof Modes) => (free.includes(key) ? fallingFrom(wanted[key]) : [wanted[key]]);
  // A screen leaves frames out by itself, so only its size matters.
  const feeds = choices('feedMode').map((feed) => ({ ...feed, fps: wanted.feedMode.fps }));
  return feeds
    .flatMap((feedMode) => choices('mode').map((mode) => ({ mode, feedMode })))
    .find(({ mode, feedMode }) => capacity.holds(use, mode, feedMode));
}

/** Those of `chosen` that differ from `wanted`, as settings. */
export const changedModes = (wanted: Modes, chosen: Modes): Partial<Record<keyof Modes, string>> =>
  Object.fromEntries(
    (['mode', 'feedMode'] as const)
      .filter((key) => formatMode(chosen[key]) !== formatMode(wanted[key]))
      .map((key) => [key, formatMode(chosen[key])]),
  );
