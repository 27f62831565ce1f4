import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { temporaryBeside } from '../config/temporary-files.js';
import { attempt, codeOf, FarcamError, messageOf } from '../model/errors.js';

/** The service, which is not root, must be able to read what setup makes, whatever root's umask. */
export const PUBLIC_FILE = 0o644;
const PUBLIC_FOLDER = 0o755;
/** For a secret that one service reads. */
export const GROUP_FILE = 0o640;
/** As an owner or a group. */
const UNCHANGED = -1;

/** Who may read a file that holds a secret. It belongs to whoever runs setup, which is root. */
export interface Access {
  mode: number;
  gid?: number | undefined;
}

/** The file system that setup works on: this computer's, or a folder that is laid out like one. */
export class Root {
  constructor(readonly folder = '/') {}

  at(path: string): string {
    return join(this.folder, path);
  }

  /** True of a broken link too. */
  has(path: string): boolean {
    return attempt(() => fs.lstatSync(this.at(path))) !== undefined;
  }

  list(folder: string): string[] {
    return attempt(() => fs.readdirSync(this.at(folder)).sort()) ?? [];
  }

  /** For files that are only looked at. Empty if it cannot be read. */
  text(path: string): string {
    return attempt(() => fs.readFileSync(this.at(path), 'utf8').trim()) ?? '';
  }

  /** Undefined only if there is no such file. */
  read(path: string): Buffer | undefined {
    try {
      return fs.readFileSync(this.at(path));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw new FarcamError(`Cannot read ${path}: ${messageOf(error)}.`);
    }
  }

  makeFolder(path: string): void {
    if (this.has(path)) return;
    this.makeFolder(dirname(path));
    fs.mkdirSync(this.at(path));
    fs.chmodSync(this.at(path), PUBLIC_FOLDER);
  }

  /**
   * In one step, since half a config.txt would not boot. A file keeps links to it, and
   * without `access` also its owner and its mode.
   */
  write(path: string, content: Buffer | string, access?: Access): void {
    this.makeFolder(dirname(path));
    const target = attempt(() => fs.realpathSync(this.at(path))) ?? this.at(path);
    const old = fs.statSync(target, { throwIfNoEntry: false });
    const temporary = temporaryBeside(target);
    const file = fs.openSync(temporary, 'wx', 0o600);
    try {
      fs.writeFileSync(file, content);
      if (access) {
        fs.fchownSync(file, UNCHANGED, access.gid ?? UNCHANGED);
        fs.fchmodSync(file, access.mode);
      } else {
        // A boot partition is FAT, which has neither owners nor modes.
        if (old) attempt(() => fs.fchownSync(file, old.uid, old.gid));
        attempt(() => fs.fchmodSync(file, old?.mode ?? PUBLIC_FILE));
      }
      fs.fsyncSync(file);
      fs.renameSync(temporary, target);
    } finally {
      fs.closeSync(file);
      fs.rmSync(temporary, { force: true });
    }
    // A Pi is often rebooted by pulling its plug.
    const folder = fs.openSync(dirname(target), 'r');
    attempt(() => fs.fsyncSync(folder));
    fs.closeSync(folder);
  }
}
