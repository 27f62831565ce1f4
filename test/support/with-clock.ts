const realNow = Date.now;

/** Only Farcam's own reading of the calendar moves. OpenSSL, which judges certificates, keeps the true one. */
export async function withClock(unixMs, work) {
  Date.now = () => unixMs;
  try {
    return await work();
  } finally {
    Date.now = realNow;
  }
}
