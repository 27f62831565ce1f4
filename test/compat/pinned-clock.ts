/** Runs `work` while the calendar stands at `time`. TLS itself still goes by the real date. */
export async function atTime(time, work) {
  const { now } = Date;
  Date.now = () => new Date(time).getTime();
  try {
    return await work();
  } finally {
    Date.now = now;
  }
}
