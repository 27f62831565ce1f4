// Draws a machine's regions, with its active states and its latest transition lit.
import { nothing, svg } from 'lit-html';
import type { Transition } from '../../model/stages.js';
import { toneOf } from '../common/health-colours.js';
import type { Arrangement } from './arrange.js';
import type { Stage } from './pipeline.js';

export interface Region {
  title: string;
  width: number;
  height: number;
  boxes: {
    path: string;
    name: string;
    kind: string;
    initial: boolean;
    group: boolean;
    box: [number, number, number, number];
  }[];
  arrows: {
    from: string;
    to: string;
    points: number[][];
    label: { lines: string[]; x: number; y: number };
  }[];
}

declare global {
  /** Laid out from the machines by the build. Each region comes in several shapes. */
  const CHARTS: Record<string, { regions: Region[][]; definition: string }>;
}

const holds = (path: string, state: string): boolean =>
  path === '' || state === path || state.startsWith(`${path}.`);

type Arrow = Region['arrows'][number];

function drawBox({ path, name, kind, initial, group, box }: Region['boxes'][number], active: string[]) {
  const [x, y, width, height] = box;
  const lit = active.some((state) => holds(path, state)) ? `lit ${toneOf(path)}` : '';
  const label = group ? { x: x + 12, y: y + 18 } : { x: x + width / 2, y: y + height / 2 + 4 };
  const dot = group ? { x: x + 6, y: y + 14 } : { x: x + 7, y: y + height / 2 };
  return svg`<g class="box ${group ? 'group' : kind} ${lit}" data-state=${path}>
    <rect x=${x} y=${y} width=${width} height=${height} rx=${group ? 10 : height / 2} />
    <text x=${label.x} y=${label.y} text-anchor=${group ? 'start' : 'middle'}>${name}</text>
    ${initial ? svg`<circle cx=${dot.x} cy=${dot.y} r="2" />` : nothing}
  </g>`;
}

const drawArrow = ({ from, to, points, label: { lines, x, y } }: Arrow, taken: boolean) =>
  svg`<g class="arrow ${taken ? 'taken' : ''}" data-from=${from} data-to=${to}>
    <polyline points=${points.join(' ')} />
    ${lines.map((line, at) => svg`<text x=${x} y=${y + 10 + 12 * at}>${line}</text>`)}
  </g>`;

const drawFrame = ({ title, width, height }: Region) =>
  svg`<rect x="1" y="1" width=${width - 2} height=${height - 2} rx="10" /><text x="12" y="20">${title}</text>`;

/** Of those that fit the transition, a state's own arrow beats its parent's. */
function arrowOf({ from: left, state: entered }: Transition, arrows: Arrow[]): Arrow | undefined {
  const fits = ({ from, to }: Arrow) =>
    left && holds(from.replace(/\.?\*$/, ''), left) && holds(to, entered) && !holds(to, left);
  const depth = ({ from }: Arrow): number => from.replace('*', '').length;
  return arrows.filter(fits).sort((a, b) => depth(b) - depth(a))[0];
}

export function statechart({ placed }: Arrangement<Region>, { active, latest }: Stage) {
  const arrows = placed.flatMap(({ shape }) => shape.arrows);
  const taken = latest && arrowOf(latest, arrows);
  return placed.map(
    ({ shape, x, y }) => svg`<g class="region" transform="translate(${x} ${y})">
      ${shape.title ? drawFrame(shape) : nothing}
      ${shape.boxes.map((box) => drawBox(box, active))}
      ${shape.arrows.map((arrow) => drawArrow(arrow, arrow === taken))}
    </g>`,
  );
}
