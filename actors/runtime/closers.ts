/** What has been opened, to be closed once, in reverse order. */
export class Closers {
  /** Whether they are being closed because of an error. */
  failed = false;
  private readonly closers: (() => unknown)[] = [];
  private closing: Promise<void> | undefined;

  /** Runs `start`, and closes what it had opened if it throws. */
  static async guard<T>(start: (closers: Closers) => Promise<T>): Promise<T> {
    const closers = new Closers();
    try {
      return await start(closers);
    } catch (error) {
      closers.failed = true;
      await closers.close();
      throw error;
    }
  }

  /** Runs `work`, and then closes what it opened, however it ended. */
  static around<T>(work: (closers: Closers) => Promise<T>): Promise<T> {
    return Closers.guard(async (closers) => {
      const result = await work(closers);
      await closers.close();
      return result;
    });
  }

  add(close: () => unknown): void {
    this.closers.unshift(close);
  }

  /** One that fails does not keep the rest open. */
  close(): Promise<void> {
    return (this.closing ??= this.closers.reduce<Promise<void>>(
      (done, close) => done.finally(close),
      Promise.resolve(),
    ));
  }
}
