/** Resolves at the first request to stop. */
export function stopRequested(): Promise<void> {
  // The listeners stay, because npm passes on a Ctrl-C that the terminal has already delivered.
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });
}

export function abortOnStop(reason: Error): AbortSignal {
  const controller = new AbortController();
  void stopRequested().then(() => controller.abort(reason));
  return controller.signal;
}

/** Never resolves without `seconds`, and never keeps the process alive. */
export const elapsed = (seconds: number | undefined): Promise<void> =>
  new Promise((resolve) => seconds !== undefined && setTimeout(resolve, seconds * 1000).unref());
