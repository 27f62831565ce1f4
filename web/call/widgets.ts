// The small parts that the page's templates share. White space in a template is part of the text, and breaks `:empty`.
import { html, nothing } from 'lit-html';
import { directive, Directive, type ElementPart } from 'lit-html/directive.js';
import { every } from '../../model/clock.js';
import { showLevel } from '../common/meter.js';
import { pageClock } from './clock.js';

const METER_MS = 100;

export const valueOf = ({ target }: Event): string => (target as HTMLInputElement).value;

/** For `mousedown`. The focus stays on the host's screen, so that control goes on. */
export const keepFocus = (event: Event): void => event.preventDefault();

/** For a button whose work is done, or whose place is taken, before the second half of a double click. */
export const singleClick = (act: () => void) => (event: MouseEvent) => event.detail < 2 && act();

export const options = (choices: readonly (readonly [value: string, label: string])[], chosen: string) =>
  choices.map(([value, text]) => html`<option value=${value} .selected=${value === chosen}>${text}</option>`);

export function checkbox(
  id: string,
  label: string,
  checked: boolean,
  change: (checked: boolean, box: HTMLInputElement) => unknown,
  disabled = false,
) {
  const changed = ({ target }: { target: HTMLInputElement }) => change(target.checked, target);
  return html`<label class="check">
    <input id=${id} type="checkbox" .checked=${checked} ?disabled=${disabled} @change=${changed} />${label}</label>`;
}

/** Gives a peak from 0 to 1. */
type Peak = () => number;

/** Moves a meter by itself, so that the rest of the page is not drawn for it. */
class MovingLevel extends Directive {
  private peak: Peak | undefined;
  private stop: (() => void) | undefined;

  render: (peak: Peak | undefined) => unknown = () => nothing;

  override update({ element }: ElementPart, [peak]: [Peak | undefined]): void {
    const show = (): void => showLevel(element as HTMLElement, this.peak?.() ?? 0);
    this.peak = peak;
    if (peak) return void (this.stop ??= every(pageClock, METER_MS, show));
    this.stop?.();
    this.stop = undefined;
    show();
  }
}

const movingLevel = directive(MovingLevel);

/** It ticks only while it has a `peak` and the tab is on show. */
export const meter = (id: string, label: string, peak: Peak | undefined, hidden = false) =>
  html`<div id=${id} class="meter" role="meter" aria-label=${label} ?hidden=${hidden}
    ${movingLevel(hidden || document.hidden ? undefined : peak)}><div></div></div>`;
