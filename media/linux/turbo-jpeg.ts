// The system's libjpeg-turbo, through its TurboJPEG interface.
import koffi from 'koffi';
import { attempt, FarcamError } from '../../model/errors.js';
import type { PlanarPicture } from '../picture/planar-picture.js';
import { binder, offLoop } from './libc.js';

/** From turbojpeg.h. */
const TJSAMP_420 = 2;
const TJFLAG_NOREALLOC = 1024;
const TJFLAG_ACCURATEDCT = 4096;

function load() {
  const bind = binder(koffi.load('libturbojpeg.so.0'));
  return {
    init: bind<[], unknown>('void *tjInitCompress()'),
    destroy: bind<[unknown]>('int tjDestroy(void *handle)'),
    error: bind<[unknown], string>('const char *tjGetErrorStr2(void *handle)'),
    mostBytes: bind<[number, number, number]>('unsigned long tjBufSize(int width, int height, int sampling)'),
    compress: bind<unknown[]>(
      `int tjCompressFromYUVPlanes(void *handle, void **planes, int width, int *strides, int height, int sampling,
       void **jpeg, _Inout_ unsigned long *bytes, int quality, int flags)`,
    ),
  };
}

const tj = attempt(load);

export const isInstalled = tj !== undefined;

/** Encodes straight from a picture's planes, on the thread pool. Calls must not overlap. */
export class TurboJpeg {
  private handle = tj?.init();
  /** For the longest JPEG that a size can give. Only what is written takes memory. */
  private room = Buffer.alloc(0);
  private working: Promise<unknown> | undefined;

  async encode({ planes, width, height }: PlanarPicture, quality: number): Promise<Uint8Array> {
    const { handle } = this;
    if (!tj || !handle) throw new FarcamError('libjpeg-turbo is not open.');
    const mostBytes = tj.mostBytes(width, height, TJSAMP_420);
    if (this.room.length < mostBytes) this.room = Buffer.allocUnsafeSlow(mostBytes);
    const picture = [planes.map(({ bytes }) => bytes), width, planes.map(({ strideBytes }) => strideBytes)];
    const length = [this.room.length];
    const output = [[this.room], length, quality, TJFLAG_NOREALLOC | TJFLAG_ACCURATEDCT];
    const failed = await (this.working = offLoop(tj.compress, [
      handle,
      ...picture,
      height,
      TJSAMP_420,
      ...output,
    ]));
    if (failed) throw new FarcamError(`libjpeg-turbo failed: ${tj.error(handle)}.`);
    return Buffer.from(this.room.subarray(0, length[0]));
  }

  async close(): Promise<void> {
    const { handle } = this;
    this.handle = undefined;
    await this.working?.catch(() => {});
    if (handle) tj?.destroy(handle);
  }
}
