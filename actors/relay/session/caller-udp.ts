import type { Answered, AnswerOffer, Playout, Receiver } from '../../../model/paths/datagrams.js';
import { messageOf } from '../../../model/errors.js';
import type { Answer, Offer } from '../../../model/link.js';
import type { Bundle } from '../../../model/media.js';
import type { SeatToClient } from '../../../model/seat.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import type { StageEnv } from '../../runtime/stage.js';
import { Downlink } from '../downlink/downlink.js';

/** Each offer costs a key pair and a handshake. A client makes one for each stream, and one after a failure. */
const OFFERS = { perSecond: 0.5, burst: 4 };

export interface CallerUdpOptions {
  answerOffer: AnswerOffer | undefined;
  playout: Playout;
  reply(answer: Answer): void;
  deliver(bundle: Bundle): void;
  acceptSeat(link: SeatToClient): void;
}

/**
 * The UDP connection of the stream that owns the call. It lives no longer than that stream's ownership, so
 * admission and revoking hold for it too. A new offer replaces the connection.
 */
export class CallerUdp {
  connection: Answered | undefined;
  back: Downlink | undefined;
  private readonly offers = new TokenBucket(OFFERS);
  /** The offer whose answer is still wanted. */
  private latest: Offer | undefined;

  constructor(
    private readonly env: StageEnv,
    private readonly options: CallerUdpOptions,
  ) {}

  get receiver(): Receiver | undefined {
    return this.connection?.receiver;
  }

  async take(offer: Offer): Promise<void> {
    const { answerOffer, playout } = this.options;
    const refuse = (error: string): void => {
      this.env.log('warn', `The caller stays on TCP. ${error}`, 'udp');
      this.options.reply({ type: 'answer', id: offer.id, sdp: '', error });
    };
    if (!answerOffer) return refuse('This relay takes no media over UDP.');
    if (!this.offers.take(this.env.clock.nowUs())) return refuse('Offers come too often.');
    this.close();
    this.latest = offer;
    try {
      const answered = await answerOffer(offer.sdp, playout, offer.wayBack);
      const { sdp, receiver, back } = answered;
      if (offer !== this.latest) return receiver.close();
      this.connection = answered;
      this.back = back && new Downlink(this.env, back);
      back?.seats$.subscribe((link) => this.options.acceptSeat(link));
      receiver.bundles$.subscribe((bundle) => this.options.deliver({ ...bundle, overUdp: true }));
      this.options.reply({ type: 'answer', id: offer.id, sdp, error: '' });
    } catch (error) {
      if (offer === this.latest) refuse(messageOf(error));
    }
  }

  close(): void {
    this.latest = undefined;
    this.receiver?.close();
    this.connection = undefined;
    this.back = undefined;
  }
}
