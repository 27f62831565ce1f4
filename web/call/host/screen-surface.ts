// Where the host's screen is drawn.
import type { Size } from '../../../model/media.js';
import { store } from '../store.js';

/** A canvas is drawn with the display's next refresh, half of one away on average, and shown with the one after. */
const CANVAS_US = 25_000;
/** Each frame's weight in the mean time to the display, and the most that one counts for. */
const DISPLAYING = { weight: 0.1, mostMs: 80 };

/** That of the last frame. The page has one surface. */
const size = store({ width: 1280, height: 720 });

export interface ScreenSurface {
  readonly element: HTMLElement;
  readonly size: Size;
  /** What is on show, to be read. Undefined while there is nothing. */
  readonly image: CanvasImageSource | undefined;
  /** Rises whenever that changes. */
  readonly frames: number;
  /** From `draw` until the picture is on the display. */
  readonly displayUs: number;
  /** Closes the image. */
  draw(image: VideoFrame | ImageBitmap): void;
  clear(): void;
}

const sizeOf = (image: VideoFrame | ImageBitmap): Size =>
  image instanceof ImageBitmap
    ? { width: image.width, height: image.height }
    : { width: image.displayWidth, height: image.displayHeight };

/** Without a GPU, a canvas converts each frame on the page's thread, which the sound needs. A video element does not. */
class VideoSurface implements ScreenSurface {
  readonly element = Object.assign(document.createElement('video'), {
    muted: true,
    autoplay: true,
    playsInline: true,
    disablePictureInPicture: true,
  });
  readonly size = size;
  displayUs = CANVAS_US;
  frames = 0;
  private track: MediaStreamTrack | undefined;
  private writer: WritableStreamDefaultWriter<VideoFrame> | undefined;
  private drawnMs = 0;

  constructor() {
    const learn: VideoFrameRequestCallback = (_, { expectedDisplayTime, presentationTime }) => {
      this.frames++;
      // A newer frame may have been drawn since this one.
      if (this.drawnMs <= presentationTime) {
        const tookUs = 1000 * Math.min(expectedDisplayTime - this.drawnMs, DISPLAYING.mostMs);
        this.displayUs += DISPLAYING.weight * (tookUs - this.displayUs);
      }
      this.element.requestVideoFrameCallback(learn);
    };
    this.element.requestVideoFrameCallback(learn);
  }

  get image(): CanvasImageSource | undefined {
    const { element } = this;
    return element.readyState >= element.HAVE_CURRENT_DATA ? element : undefined;
  }

  draw(image: VideoFrame | ImageBitmap): void {
    Object.assign(size, sizeOf(image));
    this.drawnMs = performance.now();
    const frame = new VideoFrame(image, { timestamp: 1000 * this.drawnMs });
    image.close();
    (this.writer ??= this.open()).write(frame).catch(() => frame.close());
  }

  clear(): void {
    this.track?.stop();
    this.track = this.writer = undefined;
    this.element.srcObject = null;
  }

  private open(): WritableStreamDefaultWriter<VideoFrame> {
    const track = (this.track = new MediaStreamTrackGenerator({ kind: 'video' }));
    this.element.srcObject = new MediaStream([track]);
    return track.writable.getWriter();
  }
}

class CanvasSurface implements ScreenSurface {
  readonly element = Object.assign(document.createElement('canvas'), size);
  readonly size = size;
  readonly displayUs = CANVAS_US;
  image: CanvasImageSource | undefined;
  frames = 0;
  private readonly context = this.element.getContext('2d', { alpha: false });

  draw(image: VideoFrame | ImageBitmap): void {
    const { element } = this;
    Object.assign(size, sizeOf(image));
    if (element.width !== size.width || element.height !== size.height) Object.assign(element, size);
    this.context?.drawImage(image, 0, 0);
    this.image = element;
    this.frames++;
    image.close();
  }

  clear(): void {
    this.image = undefined;
    this.context?.clearRect(0, 0, this.element.width, this.element.height);
  }
}

export const screenSurface = (): ScreenSurface =>
  'MediaStreamTrackGenerator' in window ? new VideoSurface() : new CanvasSurface();
