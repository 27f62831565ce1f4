import type { Playout } from '../../../model/paths/datagrams.js';
import { MAX_FRAME_BYTES } from '../../../model/limits.js';
import type { Colour } from '../../../model/media.js';
import type { Depacketizer, WholeFrame } from './depacketizer.js';
import type { Numbered } from '../incoming-stream.js';

/** The largest frame, in packets of 1 kB. */
const MAX_PACKETS = MAX_FRAME_BYTES >> 10;
/** Far from the numbers of the frames on the call's stream, so that neither seems to follow on from the other. */
const FIRST_NUMBER = 2 ** 30;

/** What an RTP packet carries. `mediaUs` is its timestamp, which does not wrap. */
export interface Piece extends Numbered {
  mediaUs: number;
  marker: boolean;
  payload: Uint8Array;
  colour?: Colour | undefined;
}

export interface JoinedFrame extends WholeFrame {
  mediaUs: number;
  number: number;
  colour: Colour | undefined;
}

interface OpenFrame {
  mediaUs: number;
  payloads: Uint8Array[];
  bytes: number;
  damaged: boolean;
  colour?: Colour | undefined;
}

/** Makes frames of a video stream's packets, which come in order. Whatever is lost leaves a gap in their numbers. */
export class FrameJoiner {
  private number = FIRST_NUMBER;
  private sequence: number | undefined;
  private open: OpenFrame | undefined;
  private colour: Colour | undefined;

  constructor(
    private readonly depacketize: Depacketizer,
    private readonly deliver: (frame: JoinedFrame) => void,
    private readonly drop: Playout['drop'],
  ) {}

  take({ sequence, mediaUs, marker, payload, colour }: Piece): void {
    if (sequence !== (this.sequence ?? sequence - 1) + 1) this.damage();
    this.sequence = sequence;
    // Padding takes a sequence number, and is no part of a frame.
    if (payload.length === 0) return;
    // Not every sender marks a frame's last packet.
    if (this.open?.mediaUs !== mediaUs) this.finish();
    const open = (this.open ??= { mediaUs, payloads: [], bytes: 0, damaged: false });
    open.colour ??= colour;
    if (!open.damaged) {
      open.bytes += payload.length;
      if (open.payloads.push(payload) > MAX_PACKETS || open.bytes > MAX_FRAME_BYTES) {
        this.drop('oversized');
        this.damage();
      }
    }
    if (marker) this.finish();
  }

  private damage(): void {
    this.number++;
    if (this.open) Object.assign(this.open, { payloads: [], damaged: true });
  }

  private finish(): void {
    const { open } = this;
    this.open = undefined;
    if (!open || open.damaged) return;
    const frame = this.depacketize(open.payloads);
    if (frame === 'no-picture') return;
    const number = ++this.number;
    if (frame === 'malformed') this.drop(frame);
    if (typeof frame === 'string') return;
    this.colour = open.colour ?? (frame.key ? undefined : this.colour);
    this.deliver({ ...frame, mediaUs: open.mediaUs, number, colour: this.colour });
  }
}
