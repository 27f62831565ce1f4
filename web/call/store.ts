// How the page's state announces a change, so that the page is drawn again.
import { distinctUntilChanged, from, Subject, type ObservableInput, type Subscription } from 'rxjs';

/** Emits when the page is to be drawn. */
export const draw$ = new Subject<void>();
let due = false;

/** For whoever is about to focus an element that only the new state shows. */
export function drawNow(): void {
  due = false;
  draw$.next();
}

/** Draws once for all changes of this turn. It uses a microtask, since a hidden tab gets no animation frames. */
export function redraw(): void {
  if (!due) queueMicrotask(() => due && drawNow());
  due = true;
}

/** Follows an actor or a stream. */
export const redrawOn = (source: ObservableInput<unknown>): Subscription =>
  from(source).pipe(distinctUntilChanged()).subscribe(redraw);

/** Giving a field another value redraws the page. A change inside a field's object does not. */
export const store = <T extends object>(fields: T): T =>
  new Proxy(fields, {
    set(target, key, value) {
      if (!Object.is(Reflect.get(target, key), value)) redraw();
      return Reflect.set(target, key, value);
    },
  });

/** Makes a subclass's own fields a store. */
export class Store {
  constructor() {
    return store(this);
  }
}
