import type { Actor } from 'xstate';
import type { uplinkMachine } from '../../../machines/client/uplink.js';
import type { Media } from '../../../model/media.js';
import type { StageEnv } from '../../runtime/stage.js';
import type { Bundled } from '../bundler-stage.js';
import type { Compressor } from './compressor.js';
import type { UplinkPaths } from './uplink-paths.js';
import { WaitingMedia } from './waiting-media.js';

/** Padding that measures the link before the first frame. One frame could block a slow link for seconds. */
const TRIAL = { pieces: 6, bytes: 6000 };

/** Offers waiting media to the uplink's machine, and sends what that allows: through the encoders if need be, on either path. */
export class MediaDispatch {
  readonly outbox: WaitingMedia;
  /** Whether the relay has confirmed any media, and not only padding. */
  confirmed = false;
  private sent = false;

  constructor(
    private readonly env: StageEnv,
    private readonly actor: Actor<typeof uplinkMachine>,
    private readonly paths: UplinkPaths,
    private readonly compressor: Compressor,
  ) {
    const outbox = (this.outbox = new WaitingMedia(env));
    paths.rate.actor.on('try-link', () => {
      for (let piece = 0; piece < TRIAL.pieces; piece++) paths.tcp?.path.pad(TRIAL.bytes, outbox.epoch);
    });
    paths.keyWanted$.subscribe(() => (compressor.wantsKey = true));
    paths.confirmed$.subscribe(() => {
      this.confirmed ||= this.sent;
      this.resume();
    });
    // Frames on the old path may come late or never, so the new one begins with a key frame.
    paths.carrier$.subscribe(() => {
      compressor.withdrawFrame();
      this.resume();
    });
    actor.on('send', () => this.send(true));
    actor.on('send-sound', () => this.send(false));
    actor.on('discard', () => {
      compressor.withdrawFrame();
      compressor.withdrawSound();
      outbox.discard('video', 'disconnected');
      outbox.discard('audio', 'disconnected');
    });
  }

  take(bundled: Bundled): void {
    const { outbox, compressor, paths } = this;
    if (bundled.type === 'expect') {
      const jumped = bundled.epoch !== outbox.epoch;
      if (jumped || !bundled.camera) {
        compressor.withdrawFrame();
        paths.path?.withdraw('video');
      }
      if (jumped || !bundled.microphone) {
        compressor.withdrawSound();
        paths.path?.withdraw('audio');
      }
      return outbox.follow(bundled);
    }
    let { media } = bundled;
    if (media.video && !paths.rate.admits(media.video)) {
      this.env.drops.add('video', 'over-rate');
      media = { audio: media.audio };
    }
    outbox.add(media);
    paths.rate.review();
    this.offer();
  }

  offer(): void {
    this.actor.send({ type: 'OFFER', queuedUs: this.paths.path?.queuedUs ?? 0 });
  }

  /** Media that was held back is offered again as soon as there may be room. */
  resume(): void {
    if (this.actor.getSnapshot().hasTag('congested')) this.offer();
  }

  transmit(media: Media): void {
    const { path, rate } = this.paths;
    this.sent ||= path !== undefined;
    if (media.video) rate.noteSent(media.video);
    path?.send(media, this.outbox.epoch);
  }

  private send(withFrame: boolean): void {
    const { outbox, compressor } = this;
    const { rate, tcp } = this.paths;
    const { compressed } = rate;
    if (compressed && !compressor.loaded()) return;
    const held = compressed ? compressor.busy : rate.proving && tcp?.path.holdsBulk;
    const media = outbox.take(withFrame && !held ? undefined : 'sound');
    if (!media) return;
    if (!compressed) {
      compressor.withdrawFrame();
      const rest = compressor.withdrawSound();
      return this.transmit(rest ? { ...media, audio: [rest, ...media.audio] } : media);
    }
    if (media.video) compressor.takeFrame(media.video, rate.picture.quality);
    if (rate.opus) compressor.takeSound(media.audio);
    else if (media.audio.length > 0) this.transmit({ audio: media.audio });
  }
}
