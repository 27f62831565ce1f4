import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from './processes.js';
import { temporaryFolder } from './suite.js';

const UNSHARE = process.getuid?.() === 0 ? '-m' : '-rm';

/** A real file system of that size. It is mounted in a namespace that ends with the test, and reached through /proc. */
export async function smallDisk(bytes) {
  const mountPoint = temporaryFolder();
  const script = `mount -t tmpfs -o size=${bytes} small "$0" && echo mounted && exec cat`;
  const holder = start('unshare', [UNSHARE, 'sh', '-c', script, mountPoint], { stdio: 'pipe' });
  await holder.prints(/mounted/);
  const folder = `/proc/${holder.pid}/root${mountPoint}`;
  const ballast = join(folder, 'ballast');
  function free() {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize;
  }
  return {
    folder,
    free,
    /** Fills it, as another program would, until this much is left. */
    leave(freeBytes) {
      rmSync(ballast, { force: true });
      writeFileSync(ballast, Buffer.alloc(free() - freeBytes));
    },
  };
}
