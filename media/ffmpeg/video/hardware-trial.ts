// Usage: node hardware-trial.js encoder|decoder|jpeg NAME
// Exits with 0 only if that codec gives each frame back before it gets the next.
import { Mosaic } from '../../jpeg/mosaic.js';
import { ExternalJpeg } from '../picture/external-jpeg.js';
import { H264Encoder } from './h264-encoder.js';
import { tryJpegEncoder } from '../picture/jpeg-trial.js';
import { Transcoder } from './transcoder.js';

const [role, name] = process.argv.slice(2);
const target = { codec: 'h264', width: 640, height: 360, fps: 30, bitsPerSecond: 1e6 } as const;
const named = (wanted: string) => ({
  name: role === wanted ? name : undefined,
  giveUp: () => process.exit(1),
});

if (role === 'jpeg') {
  await tryJpegEncoder(new ExternalJpeg(named('jpeg')));
  process.exit(0);
}

const encoder = new H264Encoder(named('encoder'));
const decoder = new Transcoder(named('decoder'));
const frame = { data: new Mosaic(target).toJpeg(), capturedUs: 0, enqueuedUs: 0 };

for (const wantsKey of [true, false, false, true, false]) {
  const { data, key } = await encoder.encode(frame, target, wantsKey);
  if (wantsKey && !key) process.exit(1);
  await decoder.decode('h264', data, key);
  await decoder.toJpeg(target, Infinity);
}
process.exit(0);
