// The receiving end of Farcam's own payload: packets in, bundles and reports out. It also runs in the page.
import { Subject } from 'rxjs';
import { every, type Clock } from '../../../model/clock.js';
import type { DatagramPipe, Deadlines, PathFigures, Receiver } from '../../../model/paths/datagrams.js';
import type { ClientMessage, Unreadable } from '../../../model/link.js';
import { audioEndUs, type Bundle } from '../../../model/media.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import { MESSAGE_RATE } from '../../stream-limits.js';
import { ArrivalLog } from '../arrival-log.js';
import { IncomingStream, missingSoundDeadlineUs, type Numbered } from '../incoming-stream.js';
import { FrameAssembler } from './frame-assembler.js';
import { parseDatagram, WIRE_BYTES, type Datagram } from './packets.js';
import { isReport, MAX_LISTED, REPORT_MS, writeReport } from './report.js';

/** Each arrival is told this many times, so that lost reports lose nothing. */
const OVERLAP = 4;

type Sound = Numbered & { bundle: Bundle };

export class BundleReceiver implements Receiver {
  readonly bundles$ = new Subject<Bundle>();
  private readonly arrivals = new ArrivalLog();
  private readonly packets = new TokenBucket(MESSAGE_RATE);
  private readonly frames: FrameAssembler;
  private readonly sound: IncomingStream<Sound>;
  private soundEndUs = -Infinity;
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
    // The reports list what is missing, so the stream itself asks for nothing.
    this.sound = new IncomingStream<Sound>(clock, {
      limit: MAX_LISTED.missing,
      deadlineUs: () => missingSoundDeadlineUs(playout, this.soundEndUs),
      deliver: ({ bundle, repaired }) => {
        const last = bundle.audio.at(-1);
        if (last) this.soundEndUs = audioEndUs(last);
        this.bundles$.next({ ...bundle, repaired });
      },
    });
    this.stopReporting = every(clock, REPORT_MS, () => this.report());
    pipe.incoming$.subscribe({ next: (bytes) => this.take(bytes), complete: () => this.close() });
  }

  figures(): PathFigures {
    return { ...this.arrivals.figures(this.clock.nowUs()), repairs: this.repairs };
  }

  close(): void {
    this.stopReporting();
    this.sound.close();
    this.bundles$.complete();
    this.pipe.close();
  }

  private get repairs(): number {
    return this.frames.repairs + this.sound.repairs;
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

  private takeSound({ kind, number, body }: Datagram): void {
    const { sound } = this;
    const sequence = sound.numberOf(number);
    const bundle = sound.order.wants(sequence) ? this.read(body) : undefined;
    if (!bundle) return;
    sound.add({ sequence, bundle, repaired: kind === 'sound-again' });
    sound.review();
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
        missingSound: this.sound.order.missing,
        delayUs: this.playout.delayUs(),
        repairs: this.repairs,
      }),
    );
  }
}
