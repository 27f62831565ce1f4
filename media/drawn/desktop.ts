import { Subject } from 'rxjs';
import { clamp } from '../../model/basics/numbers.js';

/** More than the largest window shows. Older text is forgotten. */
const MAX_CHARACTERS = 4000;

/** What a stand-in host remembers of its keyboard and mouse. Its screen and its sound follow from this. */
export class Desktop {
  readonly changed$ = new Subject<void>();
  readonly sounds$ = new Subject<'key' | 'click'>();
  notes = '';
  /** The latest key or button, by name. */
  latest = '';
  /** In ratios of the screen. */
  pointer = { x: 0.78, y: 0.6 };
  pressed = false;

  /** `typed` is a character, or \b to take one back. */
  key(name: string, typed = ''): void {
    this.notes = typed === '\b' ? this.notes.slice(0, -1) : (this.notes + typed).slice(-MAX_CHARACTERS);
    this.sounds$.next('key');
    this.report(name);
  }

  point(x: number, y: number): void {
    this.pointer = { x: clamp(x, 0, 1), y: clamp(y, 0, 1) };
    this.changed$.next();
  }

  press(name: string): void {
    this.pressed = true;
    this.sounds$.next('click');
    this.report(name);
  }

  release(): void {
    this.pressed = false;
    this.changed$.next();
  }

  report(name: string): void {
    this.latest = name;
    this.changed$.next();
  }
}
