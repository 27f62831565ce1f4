// The receiving end of Farcam's own payload: packets in, bundles and reports out. It also runs in the page.
import { Subject } from 'rxjs';
import { every, type Clock } from '../../../model/clock.js';
import type { DatagramPipe, Deadlines, PathFigures, Receiver } from '../../../model/datagrams.js';
import type { ClientMessage, Unreadable } from '../../../model/link.js';
import { audioEndUs, type Bundle } from '../../../model/media.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import { MESSAGE_RATE } from '../../stream-limits.js';
import { ArrivalLog } from '../arrival-log.js';
import { InOrder } from '../in-order.js';
import { unwrap } from '../rtp.js';
import { FrameAssembler } from './frame-assembler.js';
import { parseDatagram, WIRE_BYTES, type Datagram } from './packets.js';
import { isReport, MAX_LISTED, REPORT_MS, writeReport } from './report.js';

/** Each arrival is told this many times, so that lost reports lose nothing. */
const OVERLAP = 4;
/** Timers are late, and the sink wants its sound a moment before it writes. */
const DEADLINE_MARGIN_US = 4000;

export class BundleReceiver implements Receiver {
  readonly bundles$ = new Subject<Bundle>();
  private readonly arrivals = new ArrivalLog();
  private readonly packets = new TokenBucket(MESSAGE_RATE);
  private readonly frames: FrameAssembler;
  private readonly sound: InOrder<Bundle>;
  private soundNumber = 0;
  /** Where the sound that was handed on ends, which is where a missing packet begins. */
  private soundEndUs = -Infinity;
  private soundRepairs = 0;
  private soundTimer: unknown;
  /** The highest sequence number of each recent report. */
  private readonly reported: number[] = [];
  private readonly stopReporting: () => void;

  constructor(
    private readonly clock: Clock,
    private readonly pipe: DatagramPipe,
    private readonly playout: Deadlines,
    private readonly decode: (message: Uint8Array) => ClientMessage | Unreadable,
  ) {
    this.frames = new FrameAssembler({
      deliver: (message) => {
        const bundle = this.read(message);
        if (bundle) this.bundles$.next(bundle);
      },
      drop: (reason) => playout.drop(reason),
    });
    this.sound = new InOrder(MAX_LISTED.missing, (bundle, waited) => {
      const last = bundle.audio.at(-1);
      if (last) this.soundEndUs = audioEndUs(last);
      this.bundles$.next(waited ? { ...bundle, repaired: true } : bundle);
    });
    this.stopReporting = every(clock, REPORT_MS, () => this.report());
    pipe.incoming$.subscribe({ next: (bytes) => this.take(bytes), complete: () => this.close() });
  }

  figures(): PathFigures {
    return { ...this.arrivals.figures(this.clock.nowUs()), repairs: this.repairs };
  }

  close(): void {
    this.stopReporting();
    this.clock.clearTimeout(this.soundTimer);
    this.bundles$.complete();
    this.pipe.close();
  }

  private get repairs(): number {
    return this.frames.repairs + this.soundRepairs;
  }

  private take(bytes: Uint8Array): void {
    const nowUs = this.clock.nowUs();
    if (!this.packets.take(nowUs)) return this.playout.drop('too-fast');
    // It is for the sender of the other direction.
    if (isReport(bytes)) return;
    const datagram = parseDatagram(bytes);
    if (!datagram) return this.playout.drop('malformed');
    this.arrivals.add(datagram.sequence, bytes.length + WIRE_BYTES, nowUs);
    this.frames.take(datagram, nowUs);
    if (datagram.kind === 'sound' || datagram.kind === 'sound-again') this.takeSound(datagram);
  }

  private takeSound({ kind, number: low, body }: Datagram): void {
    const number = (this.soundNumber = unwrap(low, this.soundNumber, 16));
    const bundle = this.sound.wants(number) ? this.read(body) : undefined;
    if (!bundle) return;
    const repaired = kind === 'sound-again';
    if (repaired) this.soundRepairs++;
    this.sound.add(number, { ...bundle, repaired });
    this.awaitSound();
  }

  /** Opus is decoded in order, so what follows a missing packet is held for as long as that could still be heard. */
  private awaitSound(): void {
    const { clock, sound } = this;
    clock.clearTimeout(this.soundTimer);
    while (sound.waiting) {
      const leftUs = this.playout.soundDeadlineUs(this.soundEndUs) - DEADLINE_MARGIN_US - clock.nowUs();
      if (leftUs > 0) {
        this.soundTimer = clock.setTimeout(() => this.awaitSound(), Math.min(leftUs, 1e6) / 1000);
        return;
      }
      sound.skip();
    }
  }

  private read(message: Uint8Array): Bundle | undefined {
    const decoded = this.decode(message);
    if (decoded.type === 'bundle') return decoded.bundle;
    this.playout.drop(decoded.type === 'unreadable' ? decoded.reason : 'malformed');
    return undefined;
  }

  private report(): void {
    const { arrivals, reported, frames } = this;
    const { highest } = arrivals;
    if (highest === undefined) return;
    const atUs = this.clock.nowUs();
    const length = Math.min(MAX_LISTED.arrivals, Math.max(1, highest - (reported[0] ?? -1)));
    if (reported.push(highest) > OVERLAP) reported.shift();
    const agesUs = Array.from({ length }, (_, at) => {
      const cameUs = arrivals.timeUs(highest - length + 1 + at);
      return cameUs === undefined ? undefined : atUs - cameUs;
    });
    this.pipe.send(
      writeReport({
        atUs,
        highest,
        agesUs,
        floor: frames.floor,
        missingPieces: frames.missing(MAX_LISTED.missing),
        missingSound: this.sound.missing,
        delayUs: this.playout.delayUs(),
        repairs: this.repairs,
      }),
    );
  }
}
