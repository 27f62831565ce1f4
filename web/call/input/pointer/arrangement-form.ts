// Arranging the host's monitors by hand, with a map of them.
import { html, nothing, svg } from 'lit-html';
import { live } from 'lit-html/directives/live.js';
import { messageOf } from '../../../../model/errors.js';
import { boundsOf, type Area } from '../../../../model/pointer/area.js';
import { formatGeometry, MONITORS, parseGeometry, SPREADS } from '../../../../model/pointer/arrangement.js';
import type { Monitor, Spread } from '../../../../model/pointer/arrangement.js';
import { store } from '../../store.js';
import { options, valueOf } from '../../widgets.js';
import type { Seat } from '../seat.js';

type Reply = Record<string, unknown>;

const NAMES: Record<Monitor, string> = { first: 'Screen 1', second: 'Screen 2', other: 'Not captured' };
const COVERS: Record<Spread, string> = {
  all: 'the whole desktop',
  first: 'only Screen 1',
  second: 'only Screen 2',
  other: 'only a monitor that is not captured',
  current: 'the monitor that it is on',
};
const FIELDS = { width: 'Width', height: 'Height', x: 'Left', y: 'Top' } as const;
const KEYS = Object.keys(FIELDS) as (keyof Area)[];
const MAX_PIXELS = 99_999;

export function arrangementInWords({ spread, without_picture: dark }: Reply): string {
  const known = SPREADS.find((each) => each === spread);
  if (!known) return 'The monitors are not arranged.';
  const confined = known !== 'all' && known !== 'current';
  return [
    `The pointer covers ${COVERS[known]}.`,
    confined && "Elsewhere it is moved by relative motion, so aim with the host's own cursor.",
    Array.isArray(dark) &&
      dark.length > 0 &&
      `Screen ${String(dark[0]).at(-1)} gave no picture, and is left out.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** A monitor's place, as it was typed. */
type Row = Record<keyof Area, string>;

function fieldsOf(monitor: Monitor, row: Row) {
  // A row that is begun must be finished, or it would be left out unsaid.
  const begun = KEYS.some((key) => row[key] !== '');
  return KEYS.map((key) => {
    const isLength = key === 'width' || key === 'height';
    return html`<input type="number" min=${isLength ? 1 : -MAX_PIXELS} max=${MAX_PIXELS}
      aria-label="${NAMES[monitor]}: ${FIELDS[key]}" ?required=${begun && isLength}
      .value=${live(row[key])} @input=${(event: Event) => (row[key] = valueOf(event))} />`;
  });
}

function mapOf(areas: [Monitor, Area][]) {
  if (areas.length === 0) return nothing;
  const all = boundsOf(areas.map(([, area]) => area));
  const drawn = ([monitor, { x, y, width, height }]: [Monitor, Area]) => svg`
    <rect class=${monitor} x=${x} y=${y} width=${width} height=${height} />
    <text x=${x + width / 2} y=${y + height / 2}
      font-size=${all.height / 4}>${monitor === 'other' ? '' : NAMES[monitor].slice(-1)}</text>`;
  return html`<svg id="monitor-map" aria-hidden="true" viewBox="${all.x} ${all.y} ${all.width} ${all.height}">
    ${areas.toReversed().map(drawn)}
  </svg>`;
}

export class ArrangementForm {
  private readonly rows = new Map<Monitor, Row>();
  private readonly state = store({ spread: 'all', outcome: '' });

  constructor(
    private readonly seat: Seat,
    feeds: readonly string[],
  ) {
    for (const [at, monitor] of MONITORS.entries())
      if (monitor === 'other' || feeds.includes(`feed-${at + 1}`))
        this.rows.set(monitor, store({ width: '', height: '', x: '', y: '' }));
  }

  view() {
    const { rows, state } = this;
    const offered = SPREADS.filter((each) => each === 'all' || each === 'current' || rows.has(each));
    const toggled = ({ target }: { target: HTMLDetailsElement }) => target.open && this.ask('monitors');
    return html`<details id="by-hand" @toggle=${toggled}>
      <summary>Arrange by hand</summary>
      <form class="column" @submit=${(event: Event) => (event.preventDefault(), this.save())}>
        ${mapOf(this.areas)}
        <div id="monitor-places">
          ${['', ...Object.values(FIELDS)].map((name) => html`<span>${name}</span>`)}
          ${[...rows].map(([monitor, row]) => html`<span>${NAMES[monitor]}</span>${fieldsOf(monitor, row)}`)}
        </div>
        <p class="note">In the host's pixels. Leave a row empty if there is no such monitor.</p>
        <label>An absolute pointer covers
          <select id="spread" @change=${(event: Event) => (state.spread = valueOf(event))}>
            ${options(
              offered.map((each) => [each, COVERS[each]]),
              state.spread,
            )}
          </select>
        </label>
        <div class="row">
          <button id="arrange">Save</button>
          <button type="button" @click=${() => this.ask('forget-monitors')}>Forget</button>
        </div>
        <p id="arranged" role="status">${state.outcome}</p>
      </form>
    </details>`;
  }

  /** A row that the relay has nothing for is emptied. */
  fill(reply: Reply): void {
    this.state.spread = SPREADS.find((each) => each === reply.spread) ?? 'all';
    for (const [monitor, row] of this.rows) {
      const area = parseGeometry(String(reply[monitor]));
      for (const key of KEYS) row[key] = String(area?.[key] ?? '');
    }
  }

  private get areas(): [Monitor, Area][] {
    return [...this.rows].flatMap(([monitor, row]): [Monitor, Area][] => {
      const [width = 0, height = 0, x = 0, y = 0] = KEYS.map((key) => Number(row[key]));
      return width > 0 && height > 0 ? [[monitor, { x, y, width, height }]] : [];
    });
  }

  private save(): void {
    const places = this.areas.map(([monitor, area]) => [monitor, formatGeometry(area)] as const);
    void this.ask('arrange', { spread: this.state.spread, ...Object.fromEntries(places) }, 'Saved. ');
  }

  /** What was typed stays, if the relay refuses it, and if it was typed while the relay was being asked. */
  private async ask(command: string, body?: object, done = ''): Promise<void> {
    const typed = () => JSON.stringify([this.areas, this.state.spread]);
    const before = typed();
    try {
      const reply = await this.seat.ask(command, body);
      if (typed() === before) this.fill(reply);
      this.state.outcome = done + arrangementInWords(reply);
    } catch (error) {
      this.state.outcome = messageOf(error);
    }
  }
}
