/** Repeats a request to a service. To keep its load low, each waits for the last, and a hidden page sends none. */
export async function poll(intervalMs: number, work: () => Promise<void>): Promise<never> {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, intervalMs));
    if (!document.hidden) await work();
  }
}
