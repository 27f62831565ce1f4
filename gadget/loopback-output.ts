import { writeSync } from 'node:fs';
import { CONSTANTS as C } from '../media/linux/abi.js';
import { VideoDevice, type Identity } from '../media/linux/video-device.js';
import { codeOf, DeviceMissingError, FarcamError, messageOf } from '../model/errors.js';
import { formatMode, type VideoMode } from '../model/media.js';
import type { Log, VideoOutput, WriteResult } from '../model/ports.js';

const RELOAD = 'modprobe v4l2loopback exclusive_caps=1 card_label=Farcam';

/** Browsers list only a device that captures and does nothing else. */
export const hiddenFromBrowsers = ({ driver, captures, outputs }: Identity): boolean =>
  driver === 'v4l2 loopback' && captures && outputs;

/** Feeds MJPEG to a v4l2loopback device, which programs on this computer see as a camera. */
export class LoopbackOutput implements VideoOutput {
  private current: { device: VideoDevice; mode: string; bytes: number; broken: boolean } | undefined;

  constructor(
    private readonly path: string,
    private readonly log: Log,
  ) {}

  /** A device that works stays open, since its readers would see the camera vanish. */
  async open(mode: VideoMode): Promise<void> {
    if (this.current?.mode === formatMode(mode) && !this.current.broken) return;
    await this.close();
    const device = await VideoDevice.open(this.path, 'output').catch((error) => {
      throw new DeviceMissingError(`${messageOf(error)} To make a loopback device: ${RELOAD}.`);
    });
    try {
      this.current = {
        device,
        mode: formatMode(mode),
        bytes: await this.configure(device, mode),
        broken: false,
      };
    } catch (error) {
      await device.close();
      throw error;
    }
  }

  write(jpeg: Uint8Array): WriteResult {
    const { current } = this;
    if (!current) throw new FarcamError(`${this.path} is not open.`);
    // The driver would cut it short. Its buffers hold four bytes a pixel, which no real frame reaches.
    if (jpeg.length > current.bytes) return 'busy';
    try {
      writeSync(current.device.fd, jpeg);
      return 'written';
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return 'busy';
      current.broken = true;
      throw new FarcamError(`Cannot write to ${this.path}: ${messageOf(error)}.`);
    }
  }

  async close(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.device.close();
  }

  private async configure(device: VideoDevice, mode: VideoMode): Promise<number> {
    const identity = device.identify();
    if (!identity.outputs) {
      const cause =
        identity.driver === 'v4l2 loopback' ? 'another program feeds it' : 'it is not an output device';
      throw new DeviceMissingError(
        `Cannot play into ${this.path}: ${cause}. To make a loopback device: ${RELOAD}.`,
      );
    }
    if (hiddenFromBrowsers(identity)) {
      this.log(
        'warn',
        `Browsers will not list ${this.path}. Unload the module, then: ${RELOAD}.`,
        'exclusive-caps',
      );
    }
    const format = await device.setFormat(C.V4L2_PIX_FMT_MJPEG, mode);
    if (
      format.pixelFormat !== C.V4L2_PIX_FMT_MJPEG ||
      format.width !== mode.width ||
      format.height !== mode.height
    ) {
      throw new FarcamError(
        `${this.path} is held at ${format.width}x${format.height} in another format. Close the programs that use it.`,
      );
    }
    await device.requestRate(mode.fps);
    return format.bytes;
  }
}
