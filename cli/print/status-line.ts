import { printable } from '../../model/basics/printable.js';

const ERASE = '\r\x1b[K';

/** One line that keeps changing at the bottom of a terminal. Anywhere else, a new line each time. */
export class StatusLine {
  private readonly live = process.stderr.isTTY;
  readonly intervalMs = this.live ? 250 : 1000;
  private shown = '';

  show(text: string): void {
    if (!this.live) return console.error(printable(text));
    this.shown = printable(text).slice(0, (process.stderr.columns || 80) - 1);
    process.stderr.write(ERASE + this.shown);
  }

  printAbove(text: string): void {
    process.stderr.write(this.shown ? `${ERASE}${text}\n${this.shown}` : `${text}\n`);
  }

  clear(): void {
    if (this.shown) process.stderr.write(ERASE);
    this.shown = '';
  }
}

/** Runs `work`, showing the share of it that is done. */
export async function withProgress<T>(
  label: string,
  work: (progress: (share: number) => void) => Promise<T>,
): Promise<T> {
  const line = new StatusLine();
  let shownMs = -Infinity;
  const progress = (share: number): void => {
    if (performance.now() - shownMs < line.intervalMs) return;
    shownMs = performance.now();
    line.show(`${label}: ${Math.min(100, Math.round(100 * share))}%`);
  };
  return work(progress).finally(() => line.clear());
}
