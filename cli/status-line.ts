const ERASE = '\r\x1b[K';

/** One line that keeps changing at the bottom of a terminal. Anywhere else, a new line each time. */
export class StatusLine {
  private readonly live = process.stderr.isTTY;
  readonly intervalMs = this.live ? 250 : 1000;
  private shown = '';

  show(text: string): void {
    if (!this.live) return console.error(text);
    this.shown = text.slice(0, (process.stderr.columns || 80) - 1);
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
