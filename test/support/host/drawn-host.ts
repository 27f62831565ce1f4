// A host of several monitors, drawn in memory. It moves its cursor as Linux, Windows or macOS would.
import { boundsOf, fitted } from '../../../model/pointer/area.js';
import { seeded } from '../../simulator/virtual-time.js';

/** Rows of a cursor: `#` is dark, `o` light. */
const arrow = Array.from({ length: 17 }, (_, row) => {
  const width = row < 12 ? row + 1 : 18 - row;
  return row === 16 || width < 3 ? 'o'.repeat(width) : `o${'#'.repeat(width - 2)}o`;
});
const beam = ['ooooooo', 'o#####o', ...Array(13).fill('  o#o  '), 'o#####o', 'ooooooo'];
export const CURSORS = {
  arrow: { rows: arrow, hot: [0, 0] },
  beam: { rows: beam, hot: [3, 8] },
  /** Its hot spot is far from where its shape suggests. */
  odd: { rows: arrow, hot: [9, 13] },
  hidden: { rows: [], hot: [0, 0] },
};

const holds = ({ x, y, width, height }, at) =>
  at.x >= x && at.x < x + width && at.y >= y && at.y < y + height;

export class DrawnHost {
  /** `spread` is `all`, `current` or the index of the one monitor that an absolute pointer covers. */
  constructor({
    monitors,
    spread = 'all',
    gain = () => 1,
    cursorAt = () => CURSORS.arrow,
    paint = () => 120,
  }) {
    Object.assign(this, { monitors, spread, gain, cursorAt, paint });
    this.at = { x: monitors[0].x + 50, y: monitors[0].y + 50 };
  }

  get monitor() {
    return this.monitors.findIndex((each) => holds(each, this.at));
  }

  point(x, y) {
    const { spread, monitors } = this;
    const range =
      spread === 'all' ? boundsOf(monitors) : monitors[spread === 'current' ? this.monitor : spread];
    const along = (share, length) => Math.floor((Math.round(share * 0x7fff) * length) / 0x8000);
    this.goTo({ x: range.x + along(x, range.width), y: range.y + along(y, range.height) });
  }

  move(x, y) {
    const gain = this.gain(Math.hypot(x, y));
    const steps = Math.ceil(Math.hypot(x, y) * gain);
    for (let step = 0; step < steps; step++)
      this.goTo({ x: this.at.x + (x * gain) / steps, y: this.at.y + (y * gain) / steps });
  }

  /** A place on no monitor counts as the nearest on the present one. */
  goTo(to) {
    const { x, y, width, height } = this.monitors[this.monitor];
    const within = (value, low, length) => Math.min(Math.max(value, low), low + length - 1);
    const free = this.monitors.some((each) => holds(each, to));
    this.at = free ? to : { x: within(to.x, x, width), y: within(to.y, y, height) };
  }

  /** One monitor's brightness, fitted into a frame between bars. `paint` is asked for each pixel of the desktop. */
  frame(index, size, { at = this.at, timeMs = 0, noise = 0 } = {}) {
    const monitor = this.monitors[index];
    const fit = fitted(monitor.width / monitor.height, size);
    const { rows, hot } = this.cursorAt(at);
    const left = Math.floor(at.x) - hot[0];
    const top = Math.floor(at.y) - hot[1];
    const random = seeded(Math.round(timeMs));
    const data = new Uint8ClampedArray(size.width * size.height);
    for (let row = 0; row < fit.height; row++) {
      const y = monitor.y + Math.floor(((row + 0.5) * monitor.height) / fit.height);
      const line = y >= top && y < top + rows.length ? rows[y - top] : '';
      for (let column = 0; column < fit.width; column++) {
        const x = monitor.x + Math.floor(((column + 0.5) * monitor.width) / fit.width);
        const mark = line.charAt(x - left);
        const level = mark === '#' ? 0 : mark === 'o' ? 255 : this.paint(x, y, at, timeMs);
        data[(fit.y + row) * size.width + fit.x + column] = noise
          ? level + noise * (2 * random() - 1)
          : level;
      }
    }
    return { ...size, data: new Uint8Array(data.buffer) };
  }
}
