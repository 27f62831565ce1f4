import { CONSTANTS as C } from '../../media/linux/abi.js';
import { ioctl, tryIoctl } from '../../media/linux/libc.js';
import { LAYOUTS, Struct } from '../../media/linux/struct.js';
import type { VideoDevice } from '../../media/linux/video-device.js';
import { watch } from '../../media/linux/watch.js';
import { attempt } from '../../model/errors.js';
import type { WriteResult } from '../../model/ports.js';
import type { Answer, Negotiated, UvcControls } from './uvc-controls.js';

/** One buffer is on the bus and one waits. More would add delay. */
const BUFFERS = 2;
const STALL = -1;

export interface ResponderObserver {
  /** The host has committed to a mode, or has started or stopped streaming. */
  changed(negotiated: Negotiated, streaming: boolean): void;
  /** A stream is about to start, in this mode. The host waits for it. */
  starting(negotiated: Negotiated): Promise<void>;
  /** The controller failed to send a frame, or a part of it. */
  lostFrame(): void;
  /** The node is of no more use, and the responder has closed it. */
  broke(error: unknown): void;
}

/**
 * Serves one open gadget video node: events, control requests and the stream. The host sees the whole
 * gadget only while this lives, so closing it is an unplugging.
 */
export class UvcResponder {
  /** The indexes of the buffers that are not queued; undefined while the host is not streaming. */
  private free: number[] | undefined;
  private streaming: Negotiated | undefined;
  private unwatch = (): void => {};
  private serving = Promise.resolve();
  private closed = false;
  /** For a process that ends on an error, without closing anything. */
  private readonly stopAtExit = () => attempt(() => this.device.stopNow());

  constructor(
    private readonly device: VideoDevice,
    private readonly controls: UvcControls,
    private readonly observer: ResponderObserver,
  ) {
    // Subscribing to setup events connects the gadget, so that comes last.
    const { UVC_EVENT_DISCONNECT, UVC_EVENT_STREAMON, UVC_EVENT_STREAMOFF, UVC_EVENT_DATA, UVC_EVENT_SETUP } =
      C;
    for (const type of [
      UVC_EVENT_DISCONNECT,
      UVC_EVENT_STREAMON,
      UVC_EVENT_STREAMOFF,
      UVC_EVENT_DATA,
      UVC_EVENT_SETUP,
    ]) {
      ioctl(device.fd, 'VIDIOC_SUBSCRIBE_EVENT', new Struct('v4l2_event_subscription', { type }));
    }
    this.listen();
  }

  write(jpeg: Uint8Array): WriteResult {
    const { device, free } = this;
    if (!free) return 'no-reader';
    for (let done; free.length < device.buffers.length && (done = device.dequeue());) {
      free.push(done.get('index'));
      if (done.get('flags') & C.V4L2_BUF_FLAG_ERROR) this.observer.lostFrame();
    }
    const [index = -1] = free;
    const buffer = device.buffers[index]?.bytes;
    if (!buffer || device.buffers.length - free.length >= BUFFERS || jpeg.length > buffer.length)
      return 'busy';
    buffer.set(jpeg);
    device.queue(index, jpeg.length);
    free.shift();
    return 'written';
  }

  async close(): Promise<void> {
    this.closed = true;
    this.free = undefined;
    this.unwatch();
    await this.serving;
    await this.release();
  }

  /** Closing the node in mid-stream can hang a dwc2 controller, so the stream is stopped first. */
  private async release(): Promise<void> {
    // It fails once the gadget is unbound, and then there is nothing left to stop.
    await this.stop().catch(() => {});
    await this.device.close();
  }

  // Events are served strictly in turn, and starting a stream takes a while, so the watch pauses meanwhile.
  private listen(): void {
    this.unwatch = watch(this.device.fd, C.POLLPRI, () => {
      this.unwatch();
      this.serving = this.serve().then(
        () => void (this.closed || this.listen()),
        async (error) => {
          this.free = undefined;
          // Unbinding waits in the kernel until the node is closed.
          await this.release();
          if (!this.closed) this.observer.broke(error);
        },
      );
    });
  }

  private async serve(): Promise<void> {
    const event = new Struct('v4l2_event');
    while (!this.closed && tryIoctl(this.device.fd, 'VIDIOC_DQEVENT', event, 'ENOENT')) {
      const type = event.get('type');
      const payload = event.from('u.data');
      const before = this.controls.committed;
      if (type === C.UVC_EVENT_SETUP) this.answer(payload);
      else if (type === C.UVC_EVENT_DATA) this.receive(payload);
      else await this.stop();
      if (type === C.UVC_EVENT_STREAMON) await this.start();
      const quiet =
        type === C.UVC_EVENT_SETUP || (type === C.UVC_EVENT_DATA && before === this.controls.committed);
      if (!quiet)
        this.observer.changed(this.streaming ?? this.controls.committed, this.streaming !== undefined);
    }
  }

  private answer(setup: Buffer): void {
    const { bRequest, wValue, wIndex, wLength } = LAYOUTS.usb_ctrlrequest.fields;
    const answer: Answer = this.controls.answer({
      // The kernel has replaced the interface's number with 0 for control and 1 for streaming.
      streaming: setup.readUInt8(wIndex) === 1,
      entity: setup.readUInt8(wIndex + 1),
      selector: setup.readUInt8(wValue + 1),
      request: setup.readUInt8(bRequest),
      length: setup.readUInt16LE(wLength),
    });
    const length = answer === 'stall' ? STALL : answer instanceof Uint8Array ? answer.length : answer.receive;
    const response = new Struct('uvc_request_data', { length });
    if (answer instanceof Uint8Array) response.from('data').set(answer);
    // A host that has given up on this request makes the answer fail, and will ask again.
    tryIoctl(
      this.device.fd,
      'UVCIOC_SEND_RESPONSE',
      response,
      'EINVAL',
      'EBUSY',
      'EAGAIN',
      'ESHUTDOWN',
      'ECONNRESET',
    );
  }

  private receive(payload: Buffer): void {
    const { length, data } = LAYOUTS.uvc_request_data.fields;
    this.controls.receive(payload.subarray(data, data + payload.readInt32LE(length)));
  }

  /** The host's request waits for this. */
  private async start(): Promise<void> {
    const { device } = this;
    const negotiated = this.controls.committed;
    await device.setFormat(C.V4L2_PIX_FMT_MJPEG, negotiated.frame, negotiated.frame.maxBytes);
    await this.observer.starting(negotiated);
    device.mapBuffers(BUFFERS);
    await device.stream(true);
    this.streaming = negotiated;
    process.once('exit', this.stopAtExit);
    if (!this.closed) this.free = device.buffers.map((_, index) => index);
  }

  private async stop(): Promise<void> {
    if (!this.streaming) return;
    this.streaming = this.free = undefined;
    process.off('exit', this.stopAtExit);
    await this.device.stream(false);
    this.device.releaseBuffers();
  }
}
