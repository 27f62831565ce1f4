import type { Converter } from '../../model/ports.js';

/** Loads FFmpeg only when a picture needs converting, or when told to `prepare`. */
export class LazyConverter implements Converter {
  private loading: Promise<Converter> | undefined;

  /** Loads FFmpeg ahead of a call, since loading blocks the event loop for a moment. */
  async prepare(): Promise<void> {
    await this.load().catch(() => {});
  }

  async toJpeg(...args: Parameters<Converter['toJpeg']>): Promise<Uint8Array> {
    return (await this.load()).toJpeg(...args);
  }

  close(): void {
    this.loading?.then((converter) => converter.close()).catch(() => {});
  }

  private load(): Promise<Converter> {
    return (this.loading ??= import('../ffmpeg/picture/converter.js').then(
      ({ FfmpegConverter }) => new FfmpegConverter(),
    ));
  }
}
