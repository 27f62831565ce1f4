import { existsSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { extname } from 'node:path';
import type { Command } from 'commander';
import { reservePrivateFile } from '../../config/files.js';
import { temporaryBeside } from '../../config/temporary-files.js';
import { parsed } from '../../config/settings/values.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import { checkedBy } from '../options.js';
import { withProgress } from '../print/status-line.js';
import { abortOnStop } from '../stop.js';
import { trackOption } from '../track-option.js';

interface Flags {
  bitrate: number;
  track?: number;
  force?: boolean;
  json?: boolean;
}

const BIT_RATES = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];

const bitRate = parsed((value) => {
  const kbps = Number(value.replace(/k$/i, ''));
  if (BIT_RATES.includes(kbps)) return kbps;
  throw new Error(`expected one of ${BIT_RATES.join(', ')}`);
});

export function addExtractAudio(program: Command): void {
  program
    .command('extract-audio')
    .description("Save a recording's sound as MP3 or WAV.")
    .argument('<RECORDING>')
    .argument('<OUT>', 'a name that ends in .mp3 or .wav')
    .option('--bitrate <KBPS>', 'for MP3', checkedBy(bitRate), 192)
    .addOption(trackOption('the one that has the sound'))
    .option('--force', 'replace OUT if it exists')
    .option('--json', 'print the result as JSON')
    .action(async (from: string, to: string, { bitrate: kbps, track, force, json }: Flags) => {
      const format = extname(to).slice(1).toLowerCase();
      if (format !== 'mp3' && format !== 'wav') throw new UsageError(`${to} must end in .mp3 or .wav.`);
      const [source, target] = [from, to].map((path) => statSync(path, { throwIfNoEntry: false }));
      if (target && target.ino === source?.ino && target.dev === source.dev)
        throw new UsageError(`${to} is the recording itself.`);
      const requireFree = (): void => {
        if (!force && existsSync(to)) throw new UsageError(`${to} exists. Add --force to replace it.`);
      };
      requireFree();
      const { extractAudio } = await import('../../media/ffmpeg/output/extract-audio.js');
      const { describeChoice } = await import('../../media/ffmpeg/input/sound-tracks.js');
      const signal = abortOnStop(new FarcamError('Interrupted. Nothing was written.'));
      // The name appears only once the file is whole.
      const partial = temporaryBeside(to);
      try {
        await reservePrivateFile(partial);
        const extracted = await withProgress('Extracting', (progress) =>
          extractAudio(from, partial, { format, kbps, track, progress, signal }),
        );
        requireFree();
        await rename(partial, to);
        const { seconds, track: used, tracks, silent } = extracted;
        if (silent) {
          const what = track === undefined ? from : `Track ${used} of ${from}`;
          console.error(`farcam: warning: ${what} is silent, and so is ${to}.`);
        }
        const result = { output: to, seconds, silent, audio_track: used, audio_tracks: tracks };
        const text = `Wrote ${seconds.toFixed(1)} s of sound to ${to}.\nUsed track ${describeChoice(used, tracks)}.`;
        console.log(json ? JSON.stringify(result, null, 2) : text);
      } finally {
        await rm(partial, { force: true });
      }
    });
}
