// Keeps the user's own pointer still and hidden while the host's moves by counts.
import { USAGE_BY_NAME } from '../../../../model/input/keys.js';
import type { Input } from '../../../../model/seat.js';

/** A lock also ends when the window loses the focus, and the page may hear of that a little later. */
const FOCUS_MS = 60;
/** An Escape that the page has heard this lately has gone to the host as any key does. */
const HEARD_MS = 300;

/** Browsers end a lock on Escape and keep that key to themselves, so its end is passed on as the key. */
export class PointerLock {
  private wanted = false;
  private escapeMs = -Infinity;

  constructor(
    private readonly screen: HTMLElement,
    private readonly send: (input: Input) => void,
    private readonly signal: AbortSignal,
  ) {
    addEventListener('keydown', ({ code }) => code === 'Escape' && (this.escapeMs = performance.now()), {
      signal,
      capture: true,
    });
    document.addEventListener('pointerlockchange', () => this.follow(), { signal });
    signal.addEventListener('abort', () => this.want(false));
  }

  want(wanted: boolean): void {
    this.wanted = wanted;
    this.screen.classList.toggle('relative', wanted);
    if (wanted) this.renew();
    else if (document.pointerLockElement) document.exitPointerLock();
  }

  /** A refusal does no harm: the mouse works without the lock, and the next click asks again. A phone has none. */
  renew(): void {
    if (!this.wanted || document.pointerLockElement) return;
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
    const code = USAGE_BY_NAME.get('Escape')!;
    setTimeout(() => {
      if (this.signal.aborted || !document.hasFocus() || performance.now() - this.escapeMs < HEARD_MS) return;
      for (const down of [true, false]) this.send({ kind: 'key', code, down, label: 'Escape' });
    }, FOCUS_MS);
  }
}
