// Gathers the licence notices of everything in a package that is not Farcam's own.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn } from './files.js';
import { isLicence } from './prune.js';

const heading = (title) => `${'='.repeat(79)}\n${title}\n${'='.repeat(79)}\n`;

/** Where a package has no licence file, its README may hold the notice, as that of libvips does. */
function noticeOf({ name, version, license, folder }) {
  const files = filesIn(folder);
  const licences = files.filter(isLicence);
  const sources = licences.length > 0 ? licences : files.filter((path) => /^readme/i.test(path));
  const texts = sources.map((path) => `--- ${path}\n\n${readFileSync(join(folder, path), 'utf8')}`);
  return [heading(`${name} ${version} (${license ?? 'no licence declared'})`), ...texts].join('\n');
}

/**
 * The npm package that holds FFmpeg declares only the licence of the wrapper. FFmpeg's own follows from how it
 * was configured, which the binary records. The build stops if that no longer fits debian/copyright.
 */
function ffmpegNotice(packages) {
  const { name, folder } = packages.find((each) => each.name.startsWith('@seydx/node-av-'));
  const binary = readFileSync(join(folder, 'node-av.node'));
  const at = binary.indexOf('--enable-gpl --enable-version3');
  const configuration = binary.toString('latin1', binary.lastIndexOf(0, at) + 1, binary.indexOf(0, at));
  if (at < 0 || configuration.includes('--enable-nonfree'))
    throw new Error(
      `The FFmpeg in ${name} is not under version 3 of the GPL. Check that it may be packaged.`,
    );
  return `${heading(`FFmpeg, inside ${name} (GPL-3.0-or-later)`)}
Copyright the FFmpeg developers, and the authors of the libraries named below.
The licence is in /usr/share/common-licenses/GPL-3. It was configured with:

${configuration.replaceAll(' --', '\n--')}
`;
}

const layoutsNotice = () =>
  `${heading('The tables of keyboard layouts')}\n${readFileSync('config/layouts/NOTICE', 'utf8')}`;

export const thirdPartyNotices = (packages) =>
  [ffmpegNotice(packages), layoutsNotice(), ...packages.map(noticeOf)].join('\n');

export const copyright = (packages) =>
  readFileSync('packaging/debian/copyright', 'utf8') +
  packages.map(({ name, version, license }) => `  ${name} ${version}: ${license ?? 'none'}\n`).join('');
