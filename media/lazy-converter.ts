import type { Converter } from '../model/ports.js';

/** Loads FFmpeg only when a picture really needs converting. */
export function lazyConverter(): Converter {
  let loading: Promise<Converter> | undefined;
  return {
    async toJpeg(picture, size) {
      loading ??= import('./ffmpeg/converter.js').then(({ FfmpegConverter }) => new FfmpegConverter());
      return (await loading).toJpeg(picture, size);
    },
    close() {
      loading?.then((converter) => converter.close()).catch(() => {});
    },
  };
}
