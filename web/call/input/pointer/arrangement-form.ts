// Arranging the host's monitors by hand, with a map of them.
import { messageOf } from '../../../../model/errors.js';
import { boundsOf, type Area } from '../../../../model/pointer/area.js';
import { formatGeometry, MONITORS, parseGeometry, SPREADS } from '../../../../model/pointer/arrangement.js';
import type { Monitor, Spread } from '../../../../model/pointer/arrangement.js';
import { element, setText, svg } from '../../../common/dom.js';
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

function fieldsOf(monitor: Monitor): Record<keyof Area, HTMLInputElement> {
  const field = (key: keyof Area) =>
    element('input', {
      type: 'number',
      min: String(key === 'x' || key === 'y' ? -MAX_PIXELS : 1),
      max: String(MAX_PIXELS),
      ariaLabel: `${NAMES[monitor]}: ${FIELDS[key]}`,
    });
  return { width: field('width'), height: field('height'), x: field('x'), y: field('y') };
}

export class ArrangementForm {
  readonly element: HTMLDetailsElement;
  private readonly rows = new Map<Monitor, ReturnType<typeof fieldsOf>>();
  private readonly spread = element('select', { id: 'spread' });
  private readonly outcome = element('p', { id: 'arranged', role: 'status' });
  private readonly map = svg('svg', { id: 'monitor-map', 'aria-hidden': 'true' });

  constructor(
    private readonly seat: Seat,
    feeds: readonly string[],
  ) {
    const { rows, spread, map } = this;
    for (const [at, monitor] of MONITORS.entries())
      if (monitor === 'other' || feeds.includes(`feed-${at + 1}`)) rows.set(monitor, fieldsOf(monitor));
    const offered = SPREADS.filter((each) => each === 'all' || each === 'current' || rows.has(each));
    spread.append(...offered.map((each) => new Option(COVERS[each], each)));
    const cells = [...rows].flatMap(([monitor, fields]) => [
      element('span', {}, NAMES[monitor]),
      ...KEYS.map((key) => fields[key]),
    ]);
    const heads = ['', ...Object.values(FIELDS)].map((name) => element('span', {}, name));
    const form = element(
      'form',
      { className: 'column', oninput: () => this.draw() },
      map,
      element('div', { id: 'monitor-places' }, ...heads, ...cells),
      element(
        'p',
        { className: 'note' },
        "In the host's pixels. Leave a row empty if there is no such monitor.",
      ),
      element('label', {}, 'An absolute pointer covers', spread),
      element(
        'div',
        { className: 'row' },
        element('button', { id: 'arrange' }, 'Save'),
        element('button', { type: 'button', onclick: () => this.ask('forget-monitors') }, 'Forget'),
      ),
      this.outcome,
    );
    form.onsubmit = (event) => (event.preventDefault(), this.save());
    this.element = element('details', { id: 'by-hand' }, element('summary', {}, 'Arrange by hand'), form);
    this.element.ontoggle = () => this.element.open && this.ask('monitors');
    this.draw();
  }

  /** A row that the relay has nothing for is emptied. */
  show(reply: Reply): void {
    this.spread.value = SPREADS.find((each) => each === reply.spread) ?? 'all';
    for (const [monitor, fields] of this.rows) {
      const area = parseGeometry(String(reply[monitor]));
      for (const key of KEYS) fields[key].value = String(area?.[key] ?? '');
    }
    this.draw();
  }

  private get areas(): [Monitor, Area][] {
    return [...this.rows].flatMap(([monitor, fields]): [Monitor, Area][] => {
      const [width = 0, height = 0, x = 0, y = 0] = KEYS.map((key) => fields[key].valueAsNumber || 0);
      return width > 0 && height > 0 ? [[monitor, { x, y, width, height }]] : [];
    });
  }

  private draw(): void {
    const { areas, map } = this;
    // A row that is begun must be finished, or it would be left out unsaid.
    for (const fields of this.rows.values())
      fields.width.required = fields.height.required = KEYS.some((key) => fields[key].value !== '');
    map.toggleAttribute('hidden', areas.length === 0);
    if (areas.length === 0) return;
    const all = boundsOf(areas.map(([, area]) => area));
    map.setAttribute('viewBox', `${all.x} ${all.y} ${all.width} ${all.height}`);
    const drawn = ([monitor, area]: [Monitor, Area]): SVGElement[] => {
      const middle = { x: area.x + area.width / 2, y: area.y + area.height / 2, 'font-size': all.height / 4 };
      const number = monitor === 'other' ? '' : NAMES[monitor].slice(-1);
      return [svg('rect', { ...area, class: monitor }), svg('text', middle, number)];
    };
    map.replaceChildren(...areas.reverse().flatMap(drawn));
  }

  private save(): void {
    const places = this.areas.map(([monitor, area]) => [monitor, formatGeometry(area)] as const);
    void this.ask('arrange', { spread: this.spread.value, ...Object.fromEntries(places) }, 'Saved. ');
  }

  /** What was typed stays, if the relay refuses it, and if it was typed while the relay was being asked. */
  private async ask(command: string, body?: object, done = ''): Promise<void> {
    const typed = () => JSON.stringify([this.areas, this.spread.value]);
    const before = typed();
    try {
      const reply = await this.seat.ask(command, body);
      if (typed() === before) this.show(reply);
      setText(this.outcome, done + arrangementInWords(reply));
    } catch (error) {
      setText(this.outcome, messageOf(error));
    }
  }
}
