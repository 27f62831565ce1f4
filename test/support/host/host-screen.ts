// A stand-in for the host's screen: a window of text that can scroll, with the frame's number in a corner.
import sharp from 'sharp';
import { seeded } from '../../simulator/virtual-time.js';

/** The number is a row of squares, the lowest bit first. */
export const MARK = { bits: 8, side: 16 };
const LINE = 20;
const WORDS =
  'the relay plays each frame when its sound is due and a call keeps both in step over any link that people have at home, (1080p) [ms] 0.98 Quarterly REPORT'.split(
    ' ',
  );

/** `rows` of text, followed by as many of its first rows as fill the screen, so that scrolling goes round. */
function pageOfText({ width, height }, rows) {
  const random = seeded(7);
  const word = () => WORDS[Math.floor(random() * WORDS.length)];
  const lines = Array.from({ length: rows / LINE }, (_, line) => ({
    words:
      line % 9 === 8
        ? ''
        : Array.from({ length: Math.round((width / 60) * (0.6 + 0.4 * random())) }, word).join(' '),
    fill: line % 9 === 0 ? '#1a56b0' : '#202124',
  }));
  const text = Array.from({ length: Math.ceil((rows + height) / LINE) }, (_, line) => {
    const { words, fill } = lines[line % lines.length];
    return `<text x="24" y="${LINE * line + 15}" fill="${fill}">${words}</text>`;
  });
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${rows + height}"
    font-family="DejaVu Sans, sans-serif" font-size="14"><rect width="100%" height="100%" fill="#fff"/>${text.join('')}</svg>`;
  return sharp(Buffer.from(svg)).removeAlpha().raw().toBuffer();
}

/** `count` JPEGs, as a capture stick gives them. With a `step` of 0 they differ only in their numbers. */
export async function hostScreens(size, count, step = 0) {
  const { width, height } = size;
  const page = await pageOfText(size, LINE * Math.max(60, Math.ceil((count * step) / LINE)));
  const jpegs = [];
  for (let id = 0; id < count; id++) {
    const pixels = Buffer.from(page.subarray(3 * width * id * step, 3 * width * (id * step + height)));
    pixels.fill(60, 0, 3 * width * 2 * MARK.side);
    for (let bit = 0; bit < MARK.bits; bit++)
      for (let y = 0; y < MARK.side; y++) {
        const from = 3 * (width * y + bit * MARK.side);
        pixels.fill((id >> bit) & 1 ? 255 : 0, from, from + 3 * MARK.side);
      }
    const raw = { width, height, channels: 3 };
    jpegs.push(await sharp(pixels, { raw }).jpeg({ quality: 85, optimiseCoding: false }).toBuffer());
  }
  return jpegs;
}
