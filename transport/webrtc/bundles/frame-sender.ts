import type { Clock } from '../../../model/clock.js';
import { MAX_AGE_US } from '../../../model/limits.js';
import { NO_PLAN, WINDOW_US, type SendPlan } from '../../../model/paths/path.js';
import { unwrap } from '../rtp.js';
import { MAX_SPAN, repairOf } from './erasure-code.js';
import { Pacer, type Paced } from './pacer.js';
import { wireBytes, type Datagram } from './packets.js';
import { MAX_OPEN_PIECES, split } from './pieces.js';

/** A repair packet covers this many frames. What only a later one could rebuild comes sooner by a resend. */
const COVERED_FRAMES = 4;
/** An overdue frame is still the next one's reference. After this long, a key frame restores the picture as soon. */
const OVERDUE_US = 400_000;

interface Piece {
  number: number;
  body: Uint8Array;
  capturedUs: number;
  /** Of its latest sending. Infinite while it waits to leave. */
  sequence: number;
}

export interface Wire {
  /** Returns the packet's sequence number. */
  transmit(packet: Pick<Datagram, 'kind' | 'number' | 'body'> & { span?: number }): number;
  /** What the budget has left, in bytes. */
  spareBytes(): number;
}

/** Sends frames in pieces with repair packets, and keeps the pieces for as long as a resend is of use. */
export class FrameSender {
  /** Pieces before this one will not be sent again. */
  floor = 0;
  /** One more than the last piece that has left. */
  end = 0;
  private pieces: Piece[] = [];
  /** The first piece of each recent frame. */
  private starts: number[] = [];
  private repairNumber = 0;
  /** The fraction of a repair packet that earlier frames were short of. */
  private owed = 0;
  private awaitsKey = true;
  private plan = NO_PLAN;
  private readonly pacer: Pacer;

  constructor(
    clock: Clock,
    private readonly wire: Wire,
    private readonly wantKey: () => void,
  ) {
    this.pacer = new Pacer(clock);
  }

  get waitedUs(): number {
    return this.pacer.waitedUs;
  }

  follow(plan: SendPlan): void {
    this.plan = plan;
    this.pacer.bitsPerSecond = plan.paceBps;
  }

  send(message: Uint8Array, { key, capturedUs }: { key: boolean; capturedUs: number }): void {
    const bodies = split(message);
    if (this.pieces.length + bodies.length > MAX_OPEN_PIECES) return this.giveUp();
    if (this.awaitsKey && !key) return;
    this.awaitsKey = false;
    const first = this.floor + this.pieces.length;
    this.starts = [...this.starts, first].slice(-COVERED_FRAMES);
    const repairs = this.repairsFor(bodies);
    const pieces = bodies.map((body, at) => ({ number: first + at, body, capturedUs, sequence: Infinity }));
    this.pieces.push(...pieces);
    const repair = { bytes: wireBytes(bodies[0]!), leave: () => this.repair() };
    this.pacer.add([...pieces.map((piece) => this.paced(piece)), ...Array<Paced>(repairs).fill(repair)]);
  }

  /** The relay has every piece before this one, whose number is as a report has it. */
  confirm(low: number): void {
    const floor = Math.min(this.end, unwrap(low, this.end, 16));
    if (floor <= this.floor) return;
    this.pieces.splice(0, floor - this.floor);
    this.floor = floor;
  }

  /** `highest` is the last packet that the report knows of. A piece that has left since may still come. */
  resend(missingPieces: readonly number[], highest: number): void {
    const missing = missingPieces.flatMap((low) => this.pieces[unwrap(low, this.end, 16) - this.floor] ?? []);
    const bytes = missing.reduce((sum, { body }) => sum + wireBytes(body), 0);
    // Resends that would queue for longer than sound may cost more than a key frame, as when the link has narrowed.
    if ((bytes * 8e6) / this.plan.budgetBps > WINDOW_US.audio) return this.giveUp();
    const lost = missing.filter(({ sequence }) => sequence <= highest);
    if (lost.length > 0)
      this.pacer.add(
        lost.map((piece) => this.paced(piece)),
        true,
      );
  }

  /** `arrivalUs` is when a packet that left now would arrive, and `delayUs` is from capture to playout. */
  expire(arrivalUs: number, delayUs: number): void {
    const ageUs = arrivalUs - (this.pieces[0]?.capturedUs ?? Infinity);
    if (ageUs > Math.min(MAX_AGE_US, delayUs + OVERDUE_US)) this.giveUp();
  }

  /** The frames that follow a lost one are of no use, so all go, for the price of one key frame. */
  giveUp(): void {
    this.pacer.clear();
    this.floor = this.end;
    this.pieces = [];
    this.starts = [];
    this.awaitsKey = true;
    this.wantKey();
  }

  private repairsFor(bodies: Uint8Array[]): number {
    const { protection, fills } = this.plan;
    if (!protection) return 0;
    const { leastRepair, mostRepair } = protection;
    const affordable = Math.floor(this.wire.spareBytes() / wireBytes(bodies[0]!)) - bodies.length;
    this.owed += leastRepair * bodies.length;
    const least = Math.floor(this.owed);
    const repairs = Math.max(
      least,
      Math.min(affordable, fills ? Infinity : Math.ceil(mostRepair * bodies.length), MAX_SPAN / 4),
    );
    this.owed = Math.max(0, this.owed - repairs);
    return repairs;
  }

  private paced(piece: Piece): Paced {
    const { number, body } = piece;
    const leave = (): void => {
      this.end = Math.max(this.end, number + 1);
      piece.sequence = this.wire.transmit({ kind: 'piece', number, body });
    };
    piece.sequence = Infinity;
    return { bytes: wireBytes(body), leave };
  }

  /** It is worked out as it leaves, so that it never holds up the pieces ahead of it. */
  private repair(): void {
    const { floor, end } = this;
    const first = Math.max(floor, end - MAX_SPAN, this.starts[0] ?? end);
    const bodies = this.pieces.slice(first - floor, end - floor).map(({ body }) => body);
    if (bodies.length === 0) return;
    const number = this.repairNumber++;
    this.wire.transmit({
      kind: 'repair',
      number,
      span: bodies.length,
      body: repairOf(number, first, bodies),
    });
  }
}
