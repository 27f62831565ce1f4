import type { Actor } from 'xstate';
import type { uplinkMachine } from '../../../machines/client/uplink.js';
import type { InFlight } from '../../../model/datagrams.js';
import { mediaBytes, type Media } from '../../../model/media.js';
import { decide } from '../../runtime/decide.js';
import type { StageEnv } from '../../runtime/stage.js';
import type { Bundled } from '../bundler-stage.js';
import type { Compressor } from './compressor.js';
import type { RateControl } from './rate-control.js';
import type { StreamCarrier } from './stream-carrier.js';
import type { UdpPath } from './udp-path.js';
import { WaitingMedia } from './waiting-media.js';

/** Padding that measures the link before the first frame. One frame could block a slow link for seconds. */
const TRIAL = { pieces: 6, bytes: 6000 };

interface Parts {
  rate: RateControl;
  compressor: Compressor;
  path: UdpPath;
  tcp: StreamCarrier;
}

/** Offers waiting media to the uplink's machine, and sends what that allows: through the encoders if need be, on either path. */
export class MediaDispatch {
  readonly outbox: WaitingMedia;
  /** Whether any media has been sent, and not only padding. */
  carrying = false;

  constructor(
    private readonly env: StageEnv,
    private readonly actor: Actor<typeof uplinkMachine>,
    private readonly parts: Parts,
  ) {
    const outbox = (this.outbox = new WaitingMedia(env));
    const { rate, compressor } = parts;
    rate.actor.on('try-link', () => {
      for (let piece = 0; piece < TRIAL.pieces; piece++)
        this.transmit({ audio: [] }, new Uint8Array(TRIAL.bytes));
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

  get inFlight(): InFlight {
    const { path, tcp } = this.parts;
    return path.sender?.inFlight() ?? tcp.meter.inFlight(this.env.clock.nowUs());
  }

  take(bundled: Bundled): void {
    const { outbox } = this;
    const { compressor, rate, path } = this.parts;
    if (bundled.type === 'expect') {
      const jumped = bundled.epoch !== outbox.epoch;
      if (jumped || !bundled.camera) {
        compressor.withdrawFrame();
        path.sender?.withdraw('video');
      }
      if (jumped || !bundled.microphone) {
        compressor.withdrawSound();
        path.sender?.withdraw('audio');
      }
      return outbox.follow(bundled);
    }
    if (path.bypassed) return;
    let { media } = bundled;
    if (media.video && !rate.admits(media.video)) {
      this.env.drops.add('video', 'over-rate');
      media = { audio: media.audio };
    }
    // A frame that waits for a slow encoder says nothing about the link.
    if (media.video && outbox.holdsFrame && !compressor.busy) rate.noteWithheld();
    outbox.add(media);
    this.offer();
    this.offerPadding(rate.paddingBytes());
  }

  private offerPadding(bytes: number): void {
    if (bytes <= 0) return;
    const event = { type: 'OFFER_PADDING', inFlight: this.inFlight } as const;
    decide(this.actor, event, { 'send-padding': () => this.transmit({ audio: [] }, new Uint8Array(bytes)) });
  }

  offer(): void {
    this.actor.send({ type: 'OFFER', inFlight: this.inFlight });
  }

  private send(withFrame: boolean): void {
    const { outbox } = this;
    const { compressor, rate, tcp } = this.parts;
    const { quality } = rate;
    if (quality && !compressor.loaded()) return;
    const held = quality ? compressor.busy : rate.proving && tcp.meter.bulkInFlight;
    const media = outbox.take(withFrame && !held ? undefined : 'sound');
    if (!media) return;
    if (!quality) {
      compressor.withdrawFrame();
      const rest = compressor.withdrawSound();
      return this.transmit(rest ? { ...media, audio: [rest, ...media.audio] } : media);
    }
    if (media.video) compressor.takeFrame(media.video, quality);
    if (rate.opus) compressor.takeSound(media.audio);
    else if (media.audio.length > 0) this.transmit({ audio: media.audio });
  }

  transmit({ video, audio }: Media, padding?: Uint8Array): void {
    const { path, rate, tcp } = this.parts;
    const sentUs = this.env.clock.nowUs();
    if (path.bypassed) return;
    this.carrying ||= !padding;
    const bytes = mediaBytes({ video, audio, padding });
    rate.noteSent(bytes, video);
    if (path.sender) {
      const { headroomUs } = path.budget;
      return path.sender.send({ video, audio, seq: 0, epoch: this.outbox.epoch, sentUs, headroomUs });
    }
    const { headroomUs } = rate;
    tcp.send({ video, audio, padding, epoch: this.outbox.epoch, sentUs, headroomUs }, bytes);
  }
}
