// Delay, skew, path and drops: each as a figure, and as a plot of the last two minutes.
import { html, nothing } from 'lit-html';
import { guard } from 'lit-html/directives/guard.js';
import { ref } from 'lit-html/directives/ref.js';
import { isTrouble } from '../../model/drops.js';
import { bitRateInWords, skewInWords } from '../../model/basics/numbers.js';
import type { Status } from '../common/inspector-events.js';
import type { Known } from './fleet.js';

const SPAN_MS = 120_000;
/** A young call is drawn across the whole width too. */
const MIN_SPAN_MS = 20_000;

type Point = { atMs: number; value: number | null | undefined };

interface Trend {
  id: string;
  title: string;
  /** What the plot shows, for a screen reader. The default is the title. */
  plotted?: string;
  /** The least that the plot spans. */
  range: [number, number];
  colour: string;
  unit: string;
  value(status: Status, before: Status): Point['value'];
  figure(status: Partial<Status>): string;
}

function plot(canvas: HTMLCanvasElement, points: Point[], { range, colour, unit }: Trend): void {
  const [least, most] = range;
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

const dropsOf = ({ drops }: Partial<Status>): number =>
  Object.entries(drops ?? {}).reduce((sum, [reason, count]) => sum + (isTrouble(reason) ? count : 0), 0);

const TRENDS: Trend[] = [
  {
    id: 'delay',
    title: 'Delay',
    range: [0, 100],
    colour: '#6ea8ff',
    unit: 'ms',
    value: (status) => status.delay_ms ?? status.round_trip_ms,
    figure({ delay_ms: delayMs, round_trip_ms: tripMs }) {
      if (delayMs != null) return `${Math.round(delayMs)} ms`;
      return tripMs == null ? '–' : `${Math.round(tripMs)} ms round trip`;
    },
  },
  {
    id: 'skew',
    title: 'Skew',
    range: [-10, 10],
    colour: '#4ad295',
    unit: 'ms',
    value: (status) => status.skew_ms,
    figure: ({ skew_ms: skewMs }) => (skewMs == null ? '–' : skewInWords(skewMs)),
  },
  {
    id: 'path',
    title: 'Path',
    plotted: 'Rate on UDP',
    range: [0, 1000],
    colour: '#b58cff',
    unit: 'kbit/s',
    value: (status) => status.path_kbps,
    figure: ({ path, path_kbps: kbps }) =>
      path ? path.toUpperCase() + (kbps == null ? '' : `, ${bitRateInWords(1000 * kbps)}`) : '–',
  },
  {
    id: 'drops',
    title: 'Drops',
    range: [0, 5],
    colour: '#f5b94a',
    unit: 'a second',
    value: (status, before) => Math.max(0, dropsOf(status) - dropsOf(before)),
    figure: (status) => `${dropsOf(status)} in all`,
  },
];

function card(trend: Trend, service: Known | undefined) {
  const { id, title, plotted = title } = trend;
  const { history = [], status } = service ?? {};
  const points = history.map(({ atMs, status }, at) => ({
    atMs,
    value: trend.value(status, history[at - 1]?.status ?? status),
  }));
  // The canvas has its size only once the whole page has been drawn.
  const paint = (canvas: Element | undefined) =>
    service && canvas && queueMicrotask(() => plot(canvas as HTMLCanvasElement, points, trend));
  const { loss_percent: lost, repairs } = status ?? {};
  const losses = lost == null ? '' : `${lost.toFixed(1)}% lost, ${repairs} repaired`;
  return html`<section class="card">
    <h2>${title} ${id === 'path' ? html`<span id="path-losses" class="soft">${losses}</span>` : nothing}</h2>
    <p id="${id}-now" class="figure">${service && trend.figure(status ?? {})}</p>
    <canvas id=${id} role="img" aria-label="${plotted} over two minutes" ${ref(paint)}></canvas>
  </section>`;
}

export const trends = (service: Known | undefined) =>
  html`<div class="trends">
    ${guard([service, service?.history.at(-1), innerWidth], () => TRENDS.map((trend) => card(trend, service)))}
  </div>`;
