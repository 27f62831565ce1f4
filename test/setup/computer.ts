// A temporary folder that is laid out like a computer with Farcam's package on it.
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { Root } from '../../setup/root.js';
import { temporaryFolder } from '../support/suite.js';

export const CONFIG_TXT = '/boot/firmware/config.txt';
export const SETTINGS = '/etc/farcam/settings.toml';

export const board = (model) => ({ '/sys/firmware/devicetree/base/model': `${model}\0` });
export const pi = (config = '', model = '4 Model B Rev 1.4') => ({
  ...board(`Raspberry Pi ${model}`),
  [CONFIG_TXT]: config,
});
export const controller = (holder = '') => ({ '/sys/class/udc/fe980000.usb/function': `${holder}\n` });
export const usbVideo = (name, number, vendor) => ({
  [`/dev/v4l/by-id/${name}`]: { link: `../../video${number}` },
  [`/sys/class/video4linux/video${number}/device/uevent`]: `DRIVER=uvcvideo\nMODALIAS=usb:v${vendor}p2109d2100\n`,
});

/** Each is whoever runs the test. */
export const passwd = (...names) =>
  names.map((name) => `${name}:x:${process.getuid()}:${process.getgid()}::/:/usr/sbin/nologin\n`).join('');

/** `files` holds each path's content, or `{ link }`. */
export function computer(files) {
  const root = new Root(temporaryFolder());
  cpSync('config/deploy', root.at('/lib/systemd/system'), { recursive: true });
  cpSync('config/deploy/gateway', root.at('/lib/systemd/system'), { recursive: true });
  for (const [path, content] of Object.entries({ '/etc/passwd': passwd('farcam'), ...files })) {
    mkdirSync(dirname(root.at(path)), { recursive: true });
    if (typeof content.link === 'string') symlinkSync(content.link, root.at(path));
    else writeFileSync(root.at(path), content);
  }
  return root;
}

/** Every file's bytes and every link's target. */
export function snapshot({ folder }, under = '') {
  return readdirSync(join(folder, under), { withFileTypes: true }).flatMap((entry) => {
    const path = `${under}/${entry.name}`;
    if (entry.isDirectory()) return snapshot({ folder }, path);
    return [[path, entry.isFile() ? readFileSync(folder + path, 'latin1') : readlinkSync(folder + path)]];
  });
}
