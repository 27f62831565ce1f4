// Takes the host's pointer to where the user means on one screen, and lets a click through only once it is there.
import type { Clock } from '../../../../model/clock.js';
import type { Size } from '../../../../model/media.js';
import { isNear, WHOLE, type Point } from '../../../../model/pointer/area.js';
import { aimedAt, type Aim } from '../../../../model/pointer/arrangement.js';
import type { Grey } from '../../../../model/pointer/changes.js';
import { SAME, type BarWatch } from './bar-watch.js';
import { Escort } from './escort.js';
import type { InputGate } from './input-gate.js';

/** How often the picture is looked at for bars, unless they are being proved. */
const BARS_MS = 400;
/** How far the pointer keeps from an edge where another monitor may begin, in a feed's pixels. */
const EDGE_PX = 1;
/** The push is split, so that most of it follows the absolute report. The host polls the two mice in no fixed order. */
const PUSH_REPORTS = 3;

export const UNARRANGED = 'Clicks are held back, since it is not known where this screen lies on the host.';
export const RESHAPED = "Clicks are held back, since the host's screen has changed its shape.";
const LEFT = 'That click was not sent: the pointer had left this screen. It is back at the edge.';

export interface Steered {
  clock: Clock;
  gate: InputGate;
  bars: BarWatch;
  look: () => Grey | undefined;
  frame: () => Size;
  say: (text: string) => void;
  /** Whether the user has asked for a plain relative mouse. */
  plain: boolean;
}

/** Why nobody knows where a click would land. Empty if that is known. */
export function doubtOf({ span, crossing, measured }: Aim, { picture }: BarWatch): string {
  if (!span) return crossing ? '' : UNARRANGED;
  return measured && !isNear(span, WHOLE, SAME) && !isNear(measured, picture, SAME) ? RESHAPED : '';
}

export class Steering {
  /** Whether the pointer is moved by counts, and not put on places. */
  readonly relative: boolean;
  private readonly escort: Escort | undefined;
  private readonly held = new Set<number>();
  /** In ratios of the frame. */
  private place: Point | undefined;
  private readonly fraction = { x: 0, y: 0 };
  private lookedMs = -Infinity;

  constructor(
    private readonly aim: Aim,
    private readonly host: Steered,
  ) {
    const { span, crossing, picture } = aim;
    const { clock, look, gate, plain } = host;
    this.relative = plain || (!span && crossing !== undefined);
    this.cross();
    if (crossing && !span && !plain)
      this.escort = new Escort(crossing, {
        clock,
        look,
        picture,
        move: (counts) => gate.sendNow({ kind: 'move', ...counts }),
        settled: (outcome) => (outcome === 'found' ? gate.open() : this.bringBack()),
      });
    this.update();
  }

  get dragging(): boolean {
    return this.held.size > 0;
  }

  /** `place` is in ratios of the frame. */
  point(place: Point): void {
    this.host.gate.point(() => {
      this.place = place;
      if (!this.host.bars.wanted) this.putOn(place, this.host.bars.picture);
    });
  }

  move(x: number, y: number): void {
    const { fraction, escort, host } = this;
    host.gate.point(() => {
      const counts = { x: Math.trunc(fraction.x + x), y: Math.trunc(fraction.y + y) };
      Object.assign(fraction, { x: fraction.x + x - counts.x, y: fraction.y + y - counts.y });
      if (!counts.x && !counts.y) return;
      if (escort) escort.move(counts);
      else host.gate.sendNow({ kind: 'move', ...counts });
    });
  }

  button(code: number, down: boolean): void {
    const { gate, bars, plain } = this.host;
    gate.point(() => {
      if (!down) return void (this.held.delete(code) && gate.sendNow({ kind: 'button', code, down }));
      if (!plain && doubtOf(this.aim, bars)) return;
      if (!this.dragging && (bars.wanted || this.escort?.sure === false)) {
        gate.hold();
        return this.button(code, down);
      }
      this.held.add(code);
      gate.sendNow({ kind: 'button', code, down });
    });
  }

  releaseButtons(): void {
    this.host.gate.point(() => [...this.held].forEach((code) => this.button(code, false)));
  }

  /** Call it about ten times a second. */
  update(): void {
    const { bars, clock, gate } = this.host;
    const nowMs = clock.nowUs() / 1000;
    const proving = bars.wanted !== undefined;
    this.escort?.update(this.dragging);
    if (this.relative || !this.aim.span || this.dragging) return;
    if (!proving && nowMs - this.lookedMs < BARS_MS) return;
    const before = bars.picture;
    this.lookedMs = nowMs;
    bars.update(nowMs);
    if (bars.wanted) return void (proving || this.putOn(bars.wanted, WHOLE));
    if (!proving && bars.picture === before) return;
    if (this.place) this.putOn(this.place, bars.picture);
    gate.open();
  }

  /** Returns whether a click was still waiting, which is now dropped. */
  close(): boolean {
    const { bars, gate } = this.host;
    const { holding } = gate;
    this.escort?.close();
    bars.pause();
    gate.open('dropped');
    this.releaseButtons();
    return holding;
  }

  private putOn(place: Point, picture: Aim['picture']): void {
    const { width, height } = this.host.frame();
    const margin = { x: EDGE_PX / width, y: EDGE_PX / height };
    this.host.gate.sendNow({ kind: 'point', ...aimedAt(place, picture, this.aim.span ?? WHOLE, margin) });
  }

  private cross(): void {
    const { crossing } = this.aim;
    const { sendNow } = this.host.gate;
    if (!crossing) return;
    const { from, push } = crossing;
    sendNow({ kind: 'point', ...from });
    for (let part = 0; part < PUSH_REPORTS; part++)
      sendNow({ kind: 'move', x: push.x / PUSH_REPORTS, y: push.y / PUSH_REPORTS });
  }

  private bringBack(): void {
    const { gate, say } = this.host;
    if (gate.holding) say(LEFT);
    this.cross();
    gate.open('dropped');
  }
}
