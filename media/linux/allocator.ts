import koffi from 'koffi';
import { binder } from './libc.js';

const M_TRIM_THRESHOLD = -1;
const M_MMAP_THRESHOLD = -3;
const M_ARENA_MAX = -8;
const PR_SET_THP_DISABLE = 41;

/** glibc hands a freed frame back to the kernel, and the next one then faults in page by page. Throws on other C libraries. */
export function keepFreedFrames(): void {
  const mallopt = binder(koffi.load(null))<[number, number]>('int mallopt(int parameter, int value)');
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 48 << 20);
  // Otherwise each codec thread that starts later gets a pool of its own, and keeps all that it has freed.
  mallopt(M_ARENA_MAX, 1);
  // x264 asks for huge pages, which round each of its frames up to the next 2 MB.
  koffi.load(null).func('int prctl(int, long, long, long, long)')(PR_SET_THP_DISABLE, 1, 0, 0, 0);
}
