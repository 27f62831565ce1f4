// A real X desktop as the host: FFmpeg captures parts of it with the cursor drawn, and XTEST plays reports into it.
import { spawn } from 'node:child_process';
import koffi from 'koffi';
import { needPackages } from '../need-packages.js';
import { frameReader } from '../media/pipes.js';
import { start } from '../processes.js';
import { afterTest } from '../suite.js';

const GLYPHS = { arrow: 68, hand: 60, text: 152 };
const BUTTON_PRESS = { type: 4, mask: 1 << 2 };
/** XButtonEvent on a 64-bit system. */
const EVENT = { bytes: 192, rootX: 72, rootY: 76 };
/** From HID's order of buttons to X's. */
const BUTTONS = [1, 3, 2];

export async function startXServer({ width, height }) {
  needPackages('xvfb');
  const screen = ['-screen', '0', `${width}x${height}x24`];
  const server = start('Xvfb', ['-displayfd', '2', ...screen, '-nolisten', 'tcp', '-noreset']);
  return `:${(await server.prints(/^(\d+)$/m))[1]}`;
}

/** `windows` have an area, a `colour` and a `cursor`. */
export async function startXDesktop(size, windows) {
  needPackages('ffmpeg', 'libx11-6', 'libxtst6');
  const name = await startXServer(size);
  const xlib = koffi.load('libX11.so.6');
  const xtest = koffi.load('libXtst.so.6');
  const display = xlib.func('void *XOpenDisplay(const char *)')(name);
  const bind = (library, result, symbol, ...types) => {
    const call = library.func(symbol, result, ['void *', ...types]);
    return (...args) => call(display, ...args);
  };
  const x = (symbol, ...args) => bind(xlib, 'ulong', symbol, ...args.map(() => 'long'))(...args);
  const pending = bind(xlib, 'int', 'XPending');
  const nextEvent = bind(xlib, 'int', 'XNextEvent', 'void *');
  const flush = bind(xlib, 'int', 'XFlush');
  const put = bind(xtest, 'int', 'XTestFakeMotionEvent', 'int', 'int', 'int', 'ulong');
  const shift = bind(xtest, 'int', 'XTestFakeRelativeMotionEvent', 'int', 'int', 'ulong');
  const press = bind(xtest, 'int', 'XTestFakeButtonEvent', 'uint', 'int', 'ulong');
  let open = true;
  afterTest(() => ((open = false), x('XCloseDisplay')));

  const root = x('XDefaultRootWindow');
  x('XSetWindowBackground', root, 0x3a5f8a);
  x('XClearWindow', root);
  x('XDefineCursor', root, x('XCreateFontCursor', GLYPHS.arrow));
  x('XSelectInput', root, BUTTON_PRESS.mask);
  for (const { x: left, y: top, width, height, colour, cursor } of windows) {
    const window = x('XCreateSimpleWindow', root, left, top, width, height, 1, 0, colour);
    x('XDefineCursor', window, x('XCreateFontCursor', GLYPHS[cursor]));
    x('XMapWindow', window);
  }
  flush();

  const presses = [];
  let held = 0;
  return {
    /** The area that an absolute pointer covers. */
    range: { x: 0, y: 0, ...size },
    /** Pixels for each count, by the counts of a report. */
    gain: () => 1,

    /** Takes a pointer's report as `pipe:` carries it, and scales it as libinput and Windows do. */
    play(report) {
      if (!open) return;
      const { range } = this;
      const [across, down] = [2, 4].map((at) => report.readInt16LE(at));
      const scaled = (value, length) => Math.floor((value * length) / 0x8000);
      const gain = this.gain(Math.hypot(across, down));
      if (report[0] === 2)
        put(0, range.x + scaled(across, range.width), range.y + scaled(down, range.height), 0);
      else {
        if (across || down) shift(Math.round(across * gain), Math.round(down * gain), 0);
        for (const [bit, button] of BUTTONS.entries())
          if ((report[1] ^ held) & (1 << bit)) press(button, (report[1] >> bit) & 1, 0);
        held = report[1];
      }
      flush();
    },

    /** Where X says that each button went down. */
    presses() {
      for (const event = Buffer.alloc(EVENT.bytes); pending() > 0;) {
        nextEvent(event);
        if (event.readInt32LE(0) === BUTTON_PRESS.type)
          presses.push({ x: event.readInt32LE(EVENT.rootX), y: event.readInt32LE(EVENT.rootY) });
      }
      return presses;
    },

    /** Where X has the pointer. */
    pointer() {
      const outputs = Array.from({ length: 7 }, () => Buffer.alloc(8));
      bind(xlib, 'int', 'XQueryPointer', 'ulong', ...outputs.map(() => 'void *'))(root, ...outputs);
      return { x: outputs[2].readInt32LE(), y: outputs[3].readInt32LE() };
    },

    /** Calls `onFrame` with JPEGs of one area. Returns the way to stop. */
    capture({ x: left, y: top, width, height }, { fps, cursor = true }, onFrame) {
      const grab = `-f x11grab -draw_mouse ${Number(cursor)} -framerate ${fps} -video_size ${width}x${height}`;
      const code = '-threads 1 -q:v 5 -pix_fmt yuvj420p -flush_packets 1 -f mjpeg -';
      const args = `-v error -probesize 32 ${grab} -i ${name}+${left},${top} ${code}`.split(' ');
      const ffmpeg = spawn('ffmpeg', args, { stdio: ['ignore', 'pipe', 'inherit'] });
      const stop = () => void ffmpeg.kill('SIGKILL');
      ffmpeg.stdout.on('data', frameReader(onFrame));
      afterTest(stop);
      return stop;
    },
  };
}
