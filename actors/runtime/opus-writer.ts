import { concatBytes } from '../../media/bytes.js';
import { OPUS_FRAME_US, type Encoders, type SoundEncoder } from '../../model/codecs.js';
import { audioEndUs, BYTES_PER_SAMPLE, pcmDurationUs, usToSamples, type Packet } from '../../model/media.js';

const bytesIn = (us: number): number => Math.round(usToSamples(us)) * BYTES_PER_SAMPLE;
/** A packet further than this from the end of the one before does not continue it. */
const BREAK_US = 2000;

/** Cuts PCM into Opus frames, each stamped for the sound that it decodes to. */
export class OpusWriter {
  private readonly encoder: SoundEncoder;
  /** The stamps of the frames that are in the encoder. */
  private readonly stamps: Omit<Packet, 'data'>[] = [];
  /** What did not fill a frame, and the frame before it. */
  private rest: Packet | undefined;
  private lastFrame: Uint8Array = new Uint8Array(0);
  private delayUs = 0;

  constructor(encoders: Pick<Encoders, 'sound'>, deliver: (packet: Packet) => void) {
    this.encoder = encoders.sound((data, delayUs) => {
      const stamps = this.stamps.shift();
      this.delayUs = delayUs;
      if (!stamps) return;
      const capturedUs = Math.round(stamps.capturedUs - delayUs);
      deliver({ data, codec: 'opus', capturedUs, enqueuedUs: stamps.enqueuedUs });
    });
  }

  write(packet: Packet): void {
    const { enqueuedUs } = packet;
    const { frameUs = OPUS_FRAME_US } = this.encoder;
    const frameBytes = bytesIn(frameUs);
    const before =
      this.rest && Math.abs(audioEndUs(this.rest) - packet.capturedUs) <= BREAK_US
        ? this.rest.data
        : undefined;
    let data = before?.length ? concatBytes([before, packet.data]) : packet.data;
    let capturedUs = packet.capturedUs - (before ? pcmDurationUs(before) : 0);
    for (; data.length >= frameBytes; data = data.subarray(frameBytes), capturedUs += frameUs) {
      this.stamps.push({ capturedUs, enqueuedUs });
      this.encoder.write((this.lastFrame = data.subarray(0, frameBytes)));
    }
    this.rest = { data, capturedUs, enqueuedUs };
  }

  /** Returns, as PCM, the sound that went in and has not come out, so that a switch to PCM loses none. */
  close(): Packet | undefined {
    const { rest, lastFrame } = this;
    this.stamps.length = 0;
    this.encoder.close();
    const held = lastFrame.subarray(Math.max(0, lastFrame.length - bytesIn(this.delayUs)));
    if (!rest || held.length + rest.data.length === 0) return undefined;
    return {
      ...rest,
      data: concatBytes([held, rest.data]),
      capturedUs: Math.round(rest.capturedUs - pcmDurationUs(held)),
    };
  }
}
