/**
 * Shows the picture on one of this computer's own screens, through the kernel's framebuffer.
 *
 * Limits: a frame is not tied to the screen's refresh, so fast motion can tear.
 *
 * Rejected: setting modes through DRM, which needs to be the display's only user. Every DRM driver also
 * offers a framebuffer, in the mode that the screen or capture card asked for.
 */
import { existsSync, realpathSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import { Rasteriser } from '../media/ffmpeg/picture/rasteriser.js';
import { checked, libc } from '../media/linux/libc.js';
import type { Clock } from '../model/clock.js';
import { DeviceMissingError, FarcamError, messageOf } from '../model/errors.js';
import type { Size } from '../model/media.js';
import type { VideoOutput, WriteResult } from '../model/ports.js';
import { attribute, entries } from '../config/sysfs.js';

/** Its structure is forty 32-bit fields on every architecture. */
const FBIOGET_VSCREENINFO = 0x4600;
/** FFmpeg's name for each depth and place of red. */
const FORMATS: Record<string, string> = {
  '32 16': 'bgr0',
  '32 0': 'rgb0',
  '24 16': 'bgr24',
  '24 0': 'rgb24',
  '16 11': 'rgb565le',
  '16 0': 'bgr565le',
};

/** The name of the framebuffer that `device` is, or that belongs to it if it is a DRM card. */
export function framebufferOf(device: string): string {
  const node = existsSync(device) ? basename(realpathSync(device)) : '';
  const name = /^fb\d+$/.test(node) ? node : entries(`/sys/class/drm/${node}/device/graphics`)[0];
  if (name) return name;
  throw new DeviceMissingError(
    `${device} is no framebuffer, and has none. Give /dev/fb0 or /dev/dri/card0, with a screen plugged in.`,
  );
}

interface Screen extends Size {
  file: FileHandle;
  format: string;
  rowBytes: number;
  strideBytes: number;
  startByte: number;
}

export class DisplayOutput implements VideoOutput {
  readonly profile = 'display';
  private screen: Screen | undefined;
  private rasteriser: Rasteriser | undefined;
  private drawing: Promise<void> | undefined;
  private next: Uint8Array | undefined;
  private failure: Error | undefined;
  private drawUs = 0;

  constructor(
    private readonly device: string,
    private readonly clock: Clock,
  ) {}

  leadUs(): number {
    return this.drawUs;
  }

  async open(): Promise<void> {
    await this.close();
    const name = framebufferOf(this.device);
    const file = await open(`/dev/${name}`, 'r+').catch((error) => {
      throw new DeviceMissingError(
        `Cannot open the display: ${messageOf(error)}. It needs the group "video".`,
      );
    });
    try {
      const info = new Uint32Array(40);
      checked(libc.ioctl(file.fd, FBIOGET_VSCREENINFO, Buffer.from(info.buffer)), `/dev/${name}`);
      const [width = 0, height = 0, , , left = 0, top = 0, depth = 0, , red] = info;
      const format = FORMATS[`${depth} ${red}`];
      if (!format)
        throw new FarcamError(`/dev/${name} has ${depth} bits a pixel, and 16, 24 or 32 of RGB are needed.`);
      const strideBytes = Number(attribute(`/sys/class/graphics/${name}/stride`));
      this.screen = {
        file,
        width,
        height,
        format,
        strideBytes,
        rowBytes: (width * depth) / 8,
        startByte: top * strideBytes + (left * depth) / 8,
      };
      this.rasteriser = new Rasteriser();
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** While one frame is drawn, only the newest waits. */
  write(jpeg: Uint8Array): WriteResult {
    if (this.failure) throw this.failure;
    const result = this.next ? 'busy' : 'written';
    this.next = jpeg;
    this.drawing ??= this.draw().finally(() => (this.drawing = undefined));
    return result;
  }

  async close(): Promise<void> {
    const { screen, rasteriser } = this;
    this.screen = this.rasteriser = this.next = undefined;
    await this.drawing;
    this.failure = undefined;
    rasteriser?.close();
    await screen?.file.close();
  }

  private async draw(): Promise<void> {
    const { screen, rasteriser, clock } = this;
    try {
      for (let jpeg; screen && rasteriser && (jpeg = this.next);) {
        this.next = undefined;
        const startUs = clock.nowUs();
        const pixels = await rasteriser.draw(jpeg, screen, screen.format);
        if (!pixels) continue;
        const rows = withStride(pixels, screen);
        await screen.file.write(rows, 0, rows.length, screen.startByte);
        this.drawUs += (clock.nowUs() - startUs - this.drawUs) / 8;
      }
    } catch (error) {
      this.failure = new FarcamError(`The display ${this.device} failed: ${messageOf(error)}`);
    }
  }
}

function withStride(pixels: Buffer, { height, rowBytes, strideBytes }: Screen): Buffer {
  if (rowBytes === strideBytes) return pixels;
  const rows = Buffer.alloc(height * strideBytes);
  for (let y = 0; y < height; y++) pixels.copy(rows, y * strideBytes, y * rowBytes, (y + 1) * rowBytes);
  return rows;
}
