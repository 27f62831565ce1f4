import { AV_CHANNEL_LAYOUT_STEREO, AV_CHANNEL_ORDER_NATIVE, AV_SAMPLE_FMT_FLT } from 'node-av/constants';
import { Frame } from 'node-av/lib';
import { ChannelMixer, LEFT, RIGHT, type Placement } from '../../sound/channel-mixer.js';
import { planesOf } from './planes.js';

/** -3 dB, at which a centre or surround channel keeps its loudness. */
const SHARE = Math.SQRT1_2;
/** Bits of a channel mask, as in WAV: back, front of centre, side, top front and top back. */
const LEFT_BITS = [4, 6, 9, 12, 15];
const RIGHT_BITS = [5, 7, 10, 14, 17];

function placementOf(bit: number): Placement {
  if (bit < 2) return bit === 0 ? LEFT : RIGHT;
  return [RIGHT_BITS.includes(bit) ? 0 : SHARE, LEFT_BITS.includes(bit) ? 0 : SHARE];
}

/** Undefined where the file does not say which loudspeaker each channel is for. */
function placementsOf({ channelLayout: { order, mask } }: Frame): Placement[] | undefined {
  if (order !== AV_CHANNEL_ORDER_NATIVE) return undefined;
  const digits = [...mask.toString(2)].reverse();
  return digits.flatMap((digit, bit) => (digit === '1' ? [placementOf(bit)] : []));
}

/** Brings one track's decoded sound down to at most two channels, as `ChannelMixer` describes. */
export class Downmix {
  private readonly mixer = new ChannelMixer();
  private mixed: Frame | undefined;

  /** The result has the same rate and stamp, and lasts until the next. Mono is returned as it is. */
  apply(frame: Frame): Frame {
    if (frame.channels === 1) return frame;
    const { nbSamples, sampleRate } = frame;
    const placements = frame.channels > 2 ? placementsOf(frame) : undefined;
    const [left, right] = this.mixer.mix(planesOf(frame), sampleRate, placements);
    const values = new Float32Array(2 * nbSamples);
    for (let at = 0; at < nbSamples; at++) {
      values[2 * at] = left[at]!;
      values[2 * at + 1] = right[at]!;
    }
    this.mixed?.free();
    this.mixed = Frame.fromAudioBuffer(Buffer.from(values.buffer), {
      nbSamples,
      sampleRate,
      format: AV_SAMPLE_FMT_FLT,
      channelLayout: AV_CHANNEL_LAYOUT_STEREO,
    });
    this.mixed.pts = frame.pts;
    return this.mixed;
  }

  close(): void {
    this.mixed?.free();
    this.mixed = undefined;
  }
}
