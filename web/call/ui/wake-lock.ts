import { fromEvent, Observable, startWith, switchMap, EMPTY } from 'rxjs';

const held$ = new Observable<never>(() => {
  // A browser may lack it, or refuse it to save its battery. The call goes on either way.
  const lock = navigator.wakeLock?.request('screen').catch(() => undefined);
  return () => void lock?.then((sentinel) => sentinel?.release());
});

/** Keeps the display on while it is subscribed to. A browser ends the lock whenever the tab is hidden. */
export const wakeLock$ = fromEvent(document, 'visibilitychange').pipe(
  startWith(undefined),
  switchMap(() => (document.hidden ? EMPTY : held$)),
);
