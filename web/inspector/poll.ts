/** Each turn waits for the last, and a hidden page asks for nothing, so a call never pays much for being watched. */
export async function poll(intervalMs: number, work: () => Promise<void>): Promise<never> {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, intervalMs));
    if (!document.hidden) await work();
  }
}
