import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, UsageError } from '../../model/errors.js';
import { handOver, writeAtomically } from '../files.js';
import { readTextFile } from '../text-file.js';

export type PairingFile = 'ca.pem' | 'ca.key' | 'browser-ca.pem' | 'server.pem' | 'tunnel.key' | 'token';

/** The folder of a relay's keys and grants. A file that cannot be read gives an error that says how to mend it. */
export class PairingFolder {
  readonly folder: string;
  protected readonly grantsFolder: string;

  constructor(stateDir: string) {
    this.folder = join(stateDir, 'pairing');
    this.grantsFolder = join(this.folder, 'grants');
  }

  path(file: PairingFile): string {
    return join(this.folder, file);
  }

  /** Undefined for a file that is missing, and empty for one that is not text. */
  read(file: PairingFile): string | undefined {
    return this.readFile(this.path(file));
  }

  /** The names under which a relay has taken calls from gateways with this folder. Each is an empty file. */
  relayNames(): string[] {
    return this.filesIn(this.folder).flatMap((file) => /^(.+)\.relay$/.exec(file)?.[1] ?? []);
  }

  async noteRelay(name: string): Promise<void> {
    if (!this.relayNames().includes(name)) await writeAtomically(join(this.folder, `${name}.relay`), '');
  }

  /** As root, gives what root has left here to the owner of the state folder. */
  async handOver(): Promise<void> {
    for (const folder of [this.folder, this.grantsFolder].filter(existsSync)) {
      await handOver(folder);
      for (const entry of readdirSync(folder, { withFileTypes: true }))
        if (entry.isFile()) await handOver(join(folder, entry.name));
    }
  }

  protected filesIn(folder: string): string[] {
    try {
      return readdirSync(folder);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return [];
      throw this.cannotRead(folder, error);
    }
  }

  protected readFile(path: string): string | undefined {
    try {
      return readTextFile(path);
    } catch (error) {
      const cause = error instanceof Error ? error.cause : undefined;
      if (codeOf(cause)) throw this.cannotRead(path, cause);
      return '';
    }
  }

  private cannotRead(path: string, error: unknown): UsageError {
    if (codeOf(error) !== 'EACCES') return new UsageError(`Cannot read ${path}: ${messageOf(error)}.`);
    const stateDir = dirname(this.folder);
    const ours = statSync(stateDir, { throwIfNoEntry: false })?.uid === process.getuid?.();
    const fix = ours
      ? `Run "sudo farcam pair --list --state-dir ${stateDir}" once, which hands it over.`
      : `Run this as the owner of ${stateDir}, or as root.`;
    return new UsageError(`${path} belongs to another user. ${fix}`);
  }
}
