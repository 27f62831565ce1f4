const step = (us) => ({ wallUs: us, cpuUs: us });

/** A made-up computer. At a `slowness` of 1, a 720p frame takes 3 ms to decode, 3 ms to become a JPEG and 9 ms as a screen. */
export const speedOf = (slowness, cores = 4) => ({
  cores,
  messageUs: 100 * slowness,
  sizes: [
    [640, 360],
    [1280, 720],
    [1920, 1080],
  ].map(([width, height]) => {
    const scale = (slowness * width * height) / (1280 * 720);
    const [carry, decode, jpeg, screen] = [300, 3000, 3000, 9000].map((us) => step(us * scale));
    return { width, height, carry, decode, jpeg, screen };
  }),
});
