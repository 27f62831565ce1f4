/**
 * Goal: a shared window or tab that behaves as a camera does.
 *
 * Chromium gives no frames while the picture stands still, which the relay would take for a dead camera. There, the
 * latest frame is repeated at the camera's rate.
 *
 * Rejected: a canvas's stream, which a browser may stop in a hidden tab. This tab is hidden while another is shown.
 */
import { every } from '../../../model/clock.js';
import type { VideoMode } from '../../../model/media.js';
import { pageClock } from '../clock.js';

/** Phones cannot. */
export const CAN_SHARE = typeof navigator.mediaDevices?.getDisplayMedia === 'function';

/** Undefined if the user thinks better of it. It must be called from a click. */
export async function askForDisplay(): Promise<MediaStreamTrack | undefined> {
  // Sharing this very tab would send the host its own screen.
  const wanted = { video: true, audio: false, selfBrowserSurface: 'exclude', surfaceSwitching: 'include' };
  try {
    return (await navigator.mediaDevices.getDisplayMedia(wanted)).getVideoTracks()[0];
  } catch (error) {
    const { name, message } = error as Error;
    // A refusal by the operating system has the same name as the user's own.
    if (name === 'NotAllowedError' && !message.includes('system')) return undefined;
    throw new Error(
      `Nothing can be shared (${message}). Let this browser record the screen, in the system's settings.`,
      { cause: error },
    );
  }
}

interface Pixels {
  data: Uint8Array;
  shape: Omit<VideoFrameBufferInit, 'timestamp'>;
}

async function pixelsOf(frame: VideoFrame): Promise<Pixels> {
  // A frame in the GPU's memory may have no format of its own.
  const options: VideoFrameCopyToOptions = frame.format ? {} : { format: 'RGBX' };
  const data = new Uint8Array(frame.allocationSize(options));
  const layout = await frame.copyTo(data, options);
  const { width: codedWidth, height: codedHeight } = frame.visibleRect!;
  const colours = frame.format && { colorSpace: frame.colorSpace.toJSON() };
  return { data, shape: { format: frame.format ?? 'RGBX', codedWidth, codedHeight, layout, ...colours } };
}

/** Stopping the result leaves `display` running, since only the user can open it again. */
export async function displayAsCamera(
  display: MediaStreamTrack,
  { width, height, fps }: VideoMode,
): Promise<MediaStreamTrack> {
  // Any size is fitted later, so a refusal costs only time.
  await display
    .applyConstraints({ width: { max: width }, height: { max: height }, frameRate: fps })
    .catch(() => {});
  if (!(
    'MediaStreamTrackGenerator' in window &&
    'MediaStreamTrackProcessor' in window &&
    'VideoFrame' in window
  ))
    return display.clone();
  const track = new MediaStreamTrackGenerator({ kind: 'video' });
  const writer = track.writable.getWriter();
  const reader = new MediaStreamTrackProcessor({ track: display }).readable.getReader();
  let latest: Pixels | undefined;
  const stopRepeating = every(pageClock, 1000 / fps, () => {
    if (track.readyState === 'ended') return void reader.cancel();
    if (!latest) return;
    // A frame that is made from another would keep that one's timestamp on its way through the track.
    writer
      .write(new VideoFrame(latest.data, { ...latest.shape, timestamp: pageClock.nowUs() }))
      .catch(() => {});
  });
  async function read(): Promise<void> {
    for (let frame; (frame = (await reader.read()).value); frame.close()) latest = await pixelsOf(frame);
  }
  void read()
    .catch(() => {})
    .then(stopRepeating);
  return track;
}
