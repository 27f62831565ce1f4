// Runs inside an installed package, in /usr/lib/farcam. Loads all of it, and prints what each native part did.
import { readdirSync } from 'node:fs';

/** These do their work when they are loaded. */
const PROGRAMS = ['cli/main.js', 'media/ffmpeg/video/hardware-trial.js'];

const filesIn = (folder) => readdirSync(`${import.meta.dirname}/${folder}`, { recursive: true });

for (const path of filesIn('dist'))
  if (path.endsWith('.js') && !PROGRAMS.includes(path)) await import(`./dist/${path}`);

const { libasound } = await import('./dist/media/linux/libasound.js');
const { Codec } = await import('node-av/lib');
const { default: qrcode } = await import('qrcode');
const { default: sharp } = await import('sharp');

const picture = await sharp(await qrcode.toBuffer('farcam'))
  .resize(32, 32)
  .jpeg()
  .toBuffer();
const { format, width } = await sharp(picture).metadata();
const loaded = process.report.getReport().sharedObjects;
const binaries = filesIn('node_modules').filter((path) => /\.(node|so[.\d]*)$/.test(path));

console.log(
  JSON.stringify({
    cpu: process.arch,
    alsaOpens: libasound().open([null], 'null', 0, 0) === 0,
    encoder: Codec.findEncoderByName('libx264').name,
    picture: { format, width },
    unloaded: binaries.filter((path) => !loaded.some((each) => each.endsWith(path.split('/').at(-1)))),
  }),
);
