import { release } from 'node:os';
import { ReplaySubject, Subject } from 'rxjs';
import { VideoDevice } from '../../media/linux/video-device.js';
import { codeOf, DeviceMissingError, FarcamError, messageOf } from '../../model/errors.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import type { Log, VideoDemand, VideoOutput, WriteResult } from '../../model/ports.js';
import { UDC_CLASS } from './controllers.js';
import { fpsOf, modesOf, readDescriptors } from './descriptors.js';
import type { Gadget } from './gadget.js';
import { busOf, spreadPackets, transferUs, type Bus } from './pacing.js';
import { attribute } from '../../config/sysfs.js';
import { UvcControls, type Negotiated } from './uvc-controls.js';
import { UvcResponder } from './uvc-responder.js';

/** Frames in a row that find no free buffer before that is logged. */
const STALLED_FRAMES = 15;
const USUAL_CAUSES =
  'The usual causes are a serial console that holds up the kernel, a hub or a poor cable, and too high a usb-packet-bytes. Run "sudo farcam doctor".';

/** The gadget's camera. Its host chooses the mode, and whether to watch. */
export class UvcOutput implements VideoOutput {
  readonly demand$ = new ReplaySubject<VideoDemand>(1);
  readonly lost$ = new Subject<string>();
  private responder: UvcResponder | undefined;
  private negotiated: Negotiated | undefined;
  private trouble = 'The USB camera is not open.';
  private readonly release = release();
  /** How frames cross the bus, once a stream has started. */
  private pacing: { bus: Bus; spread: number } | undefined;
  private refused = 0;

  constructor(
    private readonly gadget: Gadget,
    private readonly log: Log,
  ) {}

  /** A node that works stays open, since closing it would unplug the whole gadget. */
  async open(wanted: VideoMode): Promise<void> {
    if (this.responder) return;
    const { gadget } = this;
    const descriptors = readDescriptors(gadget.requireFunction('uvc'));
    const [node] = gadget.devices('video4linux');
    if (!node) throw new DeviceMissingError(`The USB gadget "${gadget.name}" has no video node yet.`);
    const speed = `${UDC_CLASS}/${gadget.controller}/current_speed`;
    const bus = (): Bus => busOf(descriptors.packetBytes, attribute(speed));
    const controls = new UvcControls(descriptors, () => bus().packetBytes);
    const frame = descriptors.frames.find(
      ({ width, height }) => width === wanted.width && height === wanted.height,
    );
    controls.committed = controls.negotiate(frame?.index ?? 0, frame ? 1e7 / wanted.fps : 0);
    if (!modesOf(descriptors).some((mode) => formatMode(mode) === formatMode(wanted))) {
      this.log(
        'warn',
        `The gadget does not offer ${formatMode(wanted)}, and its descriptors beat --mode.`,
        'uvc-mode',
      );
    }

    const device = await VideoDevice.open(`/dev/${node}`, 'output');
    try {
      this.responder = new UvcResponder(device, controls, {
        changed: (negotiated, streaming) => this.announce(negotiated, streaming),
        starting: ({ frame }) => this.pace(device, bus(), frame.maxBytes),
        lostFrame: () => this.lostFrame(),
        broke: (error) => this.broke(error),
      });
    } catch (error) {
      await device.close();
      if (codeOf(error) !== 'EBUSY') throw error;
      throw new DeviceMissingError(
        `Another program already serves the USB camera at /dev/${node}. Stop that one.`,
      );
    }
    this.announce(controls.committed, false);
  }

  leadUs(bytes: number): number {
    const { pacing } = this;
    return pacing ? transferUs(bytes, pacing.bus, pacing.spread, this.release) : 0;
  }

  write(jpeg: Uint8Array): WriteResult {
    if (!this.responder) throw new FarcamError(this.trouble);
    try {
      return this.judge(this.responder.write(jpeg));
    } catch {
      // The host has gone from under the stream. The event that says so is on its way.
      return 'busy';
    }
  }

  async close(): Promise<void> {
    const { responder } = this;
    this.responder = undefined;
    await responder?.close();
  }

  private async pace(device: VideoDevice, bus: Bus, maxFrameBytes: number): Promise<void> {
    const packets = spreadPackets(bus, maxFrameBytes, this.release);
    const spreads = await device.requestRate(1e6 / bus.packetUs, packets);
    this.pacing = { bus, spread: spreads ? packets : 0 };
  }

  /** Frames without a free buffer do not count as a stall while the host sleeps, since the controller then keeps them. */
  private judge(result: WriteResult): WriteResult {
    if (result === 'busy' && this.gadget.suspended) return 'no-reader';
    this.refused = result === 'busy' ? this.refused + 1 : 0;
    if (this.refused === STALLED_FRAMES)
      this.log('warn', `The host is watching, but no frame leaves. ${USUAL_CAUSES}`, 'uvc-stalled');
    return result;
  }

  private lostFrame(): void {
    this.lost$.next('usb-error');
    this.log('warn', `The USB controller failed to send a frame. ${USUAL_CAUSES}`, 'uvc-lost');
  }

  private broke(error: unknown): void {
    this.responder = undefined;
    this.trouble =
      codeOf(error) === 'ENODEV'
        ? 'The USB gadget was unbound.'
        : `The USB camera failed: ${messageOf(error)}.`;
    if (this.negotiated) this.announce(this.negotiated, false);
  }

  private announce(negotiated: Negotiated, watching: boolean): void {
    const { width, height, maxBytes } = (this.negotiated = negotiated).frame;
    this.demand$.next({
      mode: { width, height, fps: fpsOf(negotiated.interval) },
      watching,
      maxFrameBytes: maxBytes,
    });
  }
}
