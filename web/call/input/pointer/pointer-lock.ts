// Keeps the user's own pointer still and hidden while the host's moves by counts.
import { USAGE_BY_NAME } from '../../../../model/input/keys.js';
import type { Input } from '../../../../model/seat.js';
import { viewState } from '../../view-state.js';

/** A lock also ends when the window loses the focus, and the page may hear of that a little later. */
const FOCUS_MS = 60;
/** An Escape that the page has heard this lately has gone to the host as any key does. */
const HEARD_MS = 300;
const ONLY_TOUCH = matchMedia('(pointer: coarse) and (not (any-pointer: fine))');

/** Browsers end a lock on Escape and keep that key to themselves, so its end is passed on as the key. */
export class PointerLock {
  private wanted = false;
  /** Locking waits until the mouse is over the screen, since a lock ends where it began and a click may follow at once. */
  private due = false;
  private escaped = false;
  private escapeMs = -Infinity;

  constructor(
    private readonly screen: HTMLElement,
    private readonly send: (input: Input) => void,
    private readonly signal: AbortSignal,
  ) {
    const early = { signal, capture: true };
    addEventListener(
      'keydown',
      ({ code }) => code === 'Escape' && (this.escapeMs = performance.now()),
      early,
    );
    // What comes straight after Escape must not overtake it.
    for (const type of ['keydown', 'pointerdown']) addEventListener(type, () => this.passEscapeOn(), early);
    screen.addEventListener('pointermove', () => this.due && this.renew(), { signal });
    document.addEventListener('pointerlockchange', () => this.follow(), { signal });
    signal.addEventListener('abort', () => this.want(false));
  }

  want(wanted: boolean): void {
    this.wanted = this.due = viewState.relativePointer = wanted;
    if (wanted && this.screen.matches(':hover')) this.renew();
    if (!wanted && document.pointerLockElement) document.exitPointerLock();
  }

  /** A refusal does no harm: the mouse works without the lock, and the next click asks again. */
  renew(): void {
    this.due = false;
    if (!this.wanted || document.pointerLockElement || ONLY_TOUCH.matches) return;
    const ask = async (options?: PointerLockOptions): Promise<void> => {
      await this.screen.requestPointerLock?.(options);
      if (!this.wanted) this.want(false);
    };
    // The host accelerates the motion, so this computer should not. Linux cannot leave that out.
    ask({ unadjustedMovement: true })
      .catch((error: Error) => (error.name === 'NotSupportedError' && this.wanted ? ask() : undefined))
      .catch(() => {});
  }

  private follow(): void {
    if (document.pointerLockElement || !this.wanted) return;
    this.escaped = true;
    setTimeout(() => this.passEscapeOn(), FOCUS_MS);
  }

  private passEscapeOn(): void {
    if (!this.escaped) return;
    this.escaped = false;
    if (this.signal.aborted || !document.hasFocus() || performance.now() - this.escapeMs < HEARD_MS) return;
    const code = USAGE_BY_NAME.get('Escape')!;
    for (const down of [true, false]) this.send({ kind: 'key', code, down, label: 'Escape' });
  }
}
