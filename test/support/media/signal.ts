// Media that says when it was captured, so that timing can be judged from outside.

const RAMP = 20_000;
const STEPS = 2000;
/** The right channel never falls below this, so a lower value is a fade or a gap. */
export const FLOOR = 4000;
/** Positions repeat after this many samples, about 14 minutes. */
export const CYCLE = RAMP * STEPS;

/** The left channel is a ramp and the right counts ramps. Both survive gentle resampling. */
export function positionSound(first, samples) {
  const values = new Int16Array(2 * samples);
  for (let at = 0, position = first % CYCLE; at < samples; at++, position++) {
    values[2 * at] = (position % RAMP) - RAMP / 2;
    values[2 * at + 1] = FLOOR + 1000 + (Math.floor(position / RAMP) % STEPS);
  }
  return new Uint8Array(values.buffer);
}

/** The position of the first sample. Undefined in silence, in a fade, or where a ramp ends. */
export function readPosition(values) {
  const [left, right] = values;
  if (!(values.length >= 34 && right > FLOOR && Math.abs(left) < RAMP / 2 - 64)) return undefined;
  for (let at = 1; at <= 16; at++) {
    if (Math.abs(values[2 * at] - left - at) > 1 || values[2 * at + 1] !== right) return undefined;
  }
  return (right - FLOOR - 1000) * RAMP + left + RAMP / 2;
}

/** The JPEG with `id` in a comment segment. */
export function numbered(jpeg, id) {
  const comment = Buffer.from([0xff, 0xfe, 0, 8, 0x49, 0x44, 0, 0, 0, 0]);
  comment.writeUInt32BE(id, 6);
  return Buffer.concat([jpeg.subarray(0, 2), comment, jpeg.subarray(2)]);
}

/** Undefined for a frame without a number, such as the slate. */
export function numberOf(jpeg) {
  const bytes = Buffer.from(jpeg.buffer, jpeg.byteOffset, jpeg.length);
  return bytes[3] === 0xfe && bytes.toString('latin1', 6, 8) === 'ID' ? bytes.readUInt32BE(8) : undefined;
}
