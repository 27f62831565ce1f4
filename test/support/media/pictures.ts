import sharp from 'sharp';

/** As a webcam writes it: baseline, with the standard Huffman tables. */
export const cameraJpeg = (width, height, background = 'teal', options = {}) =>
  sharp({ create: { width, height, channels: 3, background } })
    .jpeg({ optimiseCoding: false, ...options })
    .toBuffer();

/** Decodes strictly, with a library that Farcam does not use. `at` takes fractions of the picture. */
export async function decoded(jpeg) {
  const { data, info } = await sharp(jpeg, { failOn: 'warning' }).raw().toBuffer({ resolveWithObject: true });
  const at = (x, y) => {
    const offset = (Math.floor(y * info.height) * info.width + Math.floor(x * info.width)) * info.channels;
    return [...data.subarray(offset, offset + 3)];
  };
  return { width: info.width, height: info.height, at };
}

/** The name of a saturated colour, black or white. */
export const colourName = (rgb) =>
  ['black', 'blue', 'green', 'cyan', 'red', 'magenta', 'yellow', 'white'][
    rgb.reduce((bits, value) => 2 * bits + (value > 100), 0)
  ];

export function withoutHuffmanTables(jpeg) {
  const parts = [jpeg.subarray(0, 2)];
  let at = 2;
  for (; jpeg[at + 1] !== 0xda; at += 2 + jpeg.readUInt16BE(at + 2)) {
    if (jpeg[at + 1] !== 0xc4) parts.push(jpeg.subarray(at, at + 2 + jpeg.readUInt16BE(at + 2)));
  }
  return Buffer.concat([...parts, jpeg.subarray(at)]);
}

export function withVendorSegment(jpeg, body) {
  const head = Buffer.of(0xff, 0xe4, (body.length + 2) >> 8, (body.length + 2) & 0xff);
  return Buffer.concat([jpeg.subarray(0, 2), head, body, jpeg.subarray(2)]);
}
