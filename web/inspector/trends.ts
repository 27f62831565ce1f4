import { isTrouble } from '../../model/drops.js';
import { bitRateInWords, skewInWords } from '../../model/basics/numbers.js';
import { byId, setText } from '../common/dom.js';
import type { Known, Status } from './fleet.js';

const SPAN_MS = 120_000;
/** A young call is drawn across the whole width too. */
const MIN_SPAN_MS = 20_000;

type Point = { atMs: number; value: number | null | undefined };

function plot(
  canvas: HTMLCanvasElement,
  points: Point[],
  [least, most]: [number, number],
  colour: string,
  unit: string,
): void {
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext('2d')!;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const top = Math.ceil(Math.max(most, ...points.map(({ value }) => 1.15 * Math.abs(value ?? 0))));
  const bottom = least < 0 ? -top : 0;
  const endMs = points.at(-1)?.atMs ?? 0;
  const spanMs = Math.min(SPAN_MS, Math.max(MIN_SPAN_MS, endMs - (points[0]?.atMs ?? 0)));
  const x = (atMs: number) => width * (1 - (endMs - atMs) / spanMs);
  const y = (value: number) => 2 + ((height - 4) * (top - value)) / (top - bottom);
  Object.assign(pen, { fillStyle: '#2a3345' }).fillRect(0, y(0), width, 1);
  Object.assign(pen, { fillStyle: '#7d8aa3', font: '10px system-ui' }).fillText(
    `${least < 0 ? '±' : ''}${top} ${unit}`,
    0,
    9,
  );
  Object.assign(pen, { strokeStyle: colour, fillStyle: `${colour}22`, lineWidth: 1.8, lineCap: 'round' });
  const line = new Path2D();
  const area = new Path2D();
  points.forEach(({ atMs, value }, at) => {
    const before = points[at - 1];
    if (value == null || before?.value == null) return;
    const segment = `M${x(before.atMs)} ${y(before.value)}L${x(atMs)} ${y(value)}`;
    line.addPath(new Path2D(segment));
    area.addPath(new Path2D(`${segment}V${y(0)}H${x(before.atMs)}z`));
  });
  pen.fill(area);
  pen.stroke(line);
}

const dropsOf = (status: Status | undefined): number =>
  Object.entries(status?.drops ?? {}).reduce(
    (sum, [reason, count]) => sum + (isTrouble(reason) ? count : 0),
    0,
  );

export function drawTrends({ history, status }: Known): void {
  const series = (pick: (status: Status, at: number) => Point['value']) =>
    history.map(({ atMs, status }, at) => ({ atMs, value: pick(status, at) }));
  const delayMs = status?.delay_ms;
  const tripMs = status?.round_trip_ms;
  const skewMs = status?.skew_ms;
  setText(
    byId('delay-now'),
    delayMs != null
      ? `${Math.round(delayMs)} ms`
      : tripMs != null
        ? `${Math.round(tripMs)} ms round trip`
        : '–',
  );
  setText(byId('skew-now'), skewMs == null ? '–' : skewInWords(skewMs));
  const { path, path_kbps: kbps, loss_percent: lost, repairs } = status ?? {};
  const rate = kbps == null ? '' : `, ${bitRateInWords(1000 * kbps)}`;
  setText(byId('path-now'), path ? path.toUpperCase() + rate : '–');
  setText(byId('path-losses'), lost == null ? '' : `${lost.toFixed(1)}% lost, ${repairs} repaired`);
  plot(
    byId('path'),
    series((each) => each.path_kbps),
    [0, 1000],
    '#b58cff',
    'kbit/s',
  );
  setText(byId('drops-now'), `${dropsOf(status)} in all`);
  plot(
    byId('delay'),
    series((each) => each.delay_ms ?? each.round_trip_ms),
    [0, 100],
    '#6ea8ff',
    'ms',
  );
  plot(
    byId('skew'),
    series((each) => each.skew_ms),
    [-10, 10],
    '#4ad295',
    'ms',
  );
  plot(
    byId('drops'),
    series((each, at) => Math.max(0, dropsOf(each) - dropsOf(history[at - 1]?.status ?? each))),
    [0, 5],
    '#f5b94a',
    'a second',
  );
}
