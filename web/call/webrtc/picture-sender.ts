/**
 * Goal: WebRTC sends the camera's track while there is one, within its limit, and nothing of it afterwards.
 *
 * Firefox keeps the last frame of a track that has been taken away, and repeats it whenever the sender is active.
 * So the sender stops with its track, and starts again only when frames of the next have taken that one's place.
 *
 * Rejected: a disabled track in the camera's place. Firefox keeps the old frame through it.
 */
import type { PictureLimit } from '../../../model/paths/datagrams.js';

/** The page sees the first one at about the time that the sender does, so only the second is proof. */
const FRESH_FRAMES = 2;

export class PictureSender {
  private track: MediaStreamTrack | undefined;
  /** How many more frames must come before a stopped sender starts again. */
  private awaited = 0;
  /** The limit that was last set, as JSON. */
  private fitted = '';
  /** A browser takes one change of parameters at a time. */
  private turn = Promise.resolve();

  constructor(private readonly sender: RTCRtpSender) {}

  async send(track: MediaStreamTrack | undefined): Promise<void> {
    const before = this.track;
    if (track === before) return;
    this.track = track;
    if (before) this.awaited = FRESH_FRAMES;
    await Promise.all([
      this.sender.replaceTrack(track ?? null),
      before && this.setEncoding({ active: false }),
    ]);
  }

  /** Call it for each frame that the camera's track gives the page. */
  async noteFrame(): Promise<void> {
    if (this.track && this.awaited > 0 && --this.awaited === 0) await this.setEncoding({ active: true });
  }

  /** No more than the host shows and the relay decodes. Below that, the browser gives up pixels before frames. */
  async fit(limit: PictureLimit): Promise<void> {
    const { width = limit.width, height = limit.height } = this.track?.getSettings() ?? {};
    const encoding = {
      maxBitrate: Math.round(limit.bitsPerSecond),
      maxFramerate: limit.fps,
      scaleResolutionDownBy: Math.max(1, width / limit.width, height / limit.height),
    };
    if (JSON.stringify(encoding) === this.fitted) return;
    this.fitted = JSON.stringify(encoding);
    await this.setEncoding(encoding);
  }

  private setEncoding(change: RTCRtpEncodingParameters): Promise<void> {
    return (this.turn = this.turn.then(() => {
      const parameters = this.sender.getParameters();
      for (const each of parameters.encodings) Object.assign(each, change);
      return this.sender.setParameters({ ...parameters, degradationPreference: 'maintain-framerate' });
    }));
  }
}
