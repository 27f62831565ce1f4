// What a user would miss of the input that did not reach the host.
import { FIRST_MODIFIER } from '../../../../model/input/keys.js';
import type { Input } from '../../../../model/seat.js';

/** Enough to see where to go on from. */
const MAX_LABELS = 200;
const LIST = new Intl.ListFormat('en-GB');

const counted = (count: number, thing: string): string | false =>
  count > 0 && `${count} ${thing}${count > 1 ? 's' : ''}`;

export class Losses {
  /** The first lost keys, as their user knows them. */
  readonly labels: string[] = [];
  private keys = 0;
  private clicks = 0;
  private drag = false;
  private scrolling = false;
  private paste = false;
  /** Modifiers that went down with nothing pressed since. Alone they do something too, once they come up. */
  private readonly lone = new Set<number>();

  get any(): boolean {
    return this.inWords !== '';
  }

  /** Such as "3 keys and 1 click". */
  get inWords(): string {
    const parts = [
      counted(this.keys, 'key'),
      counted(this.clicks, 'click'),
      this.drag && this.clicks === 0 && 'the end of a drag',
      this.scrolling && 'some scrolling',
      this.paste && 'all or part of a paste',
    ];
    return LIST.format(parts.filter((part) => part !== false));
  }

  /** The pointer's own motion is not missed: its user sees where it is. */
  add(input: Input): this {
    const { lone } = this;
    if (input.kind === 'wheel') this.scrolling = true;
    if (input.kind === 'paste') this.paste = true;
    if (!('down' in input)) return this;
    const modifier = input.kind === 'key' && input.code >= FIRST_MODIFIER;
    if (modifier && input.down) lone.add(input.code);
    else if (input.kind === 'button' && !input.down) this.drag = true;
    else if (input.kind === 'button') this.clicks++;
    else if (input.down || (modifier && lone.delete(input.code))) this.addKey(input.label);
    if (input.down && !modifier) lone.clear();
    return this;
  }

  private addKey(label = '?'): void {
    if (++this.keys <= MAX_LABELS) this.labels.push(label);
  }
}
