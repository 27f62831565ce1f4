/**
 * A call over NATS, for a client and a relay that can both only dial out.
 *
 * Each end publishes only under its own name, so a broker that confines names also vouches for them.
 * A lost piece ends the stream, as it would on TCP, and the uplink calls again at once.
 */
import { randomBytes } from 'node:crypto';
import { Subject, Subscription } from 'rxjs';
import { name as nameSchema } from '../../config/settings/values.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import type { Link, LinkToClient, LinkToRelay } from '../../model/link.js';
import { systemClock } from '../../model/system-clock.js';
import { subjects } from '../bus.js';
import { codec } from '../messages.js';
import { StreamLimits } from '../stream-limits.js';
import type { Broker } from './broker.js';
import { describeDenial } from './broker-errors.js';
import { Cutter, Joiner } from './pieces.js';

/** A message of one byte is never a protobuf, so these cannot be mistaken for one. */
const END = Buffer.of(0);
const KNOCK = Buffer.of(1);
/** A client repeats KNOCK until it is answered. A relay that started meanwhile sees the gap and ends the stream. */
const KNOCK_MS = 200;
const MAX_KNOCKS = 15;
const MAX_STREAMS = 64;
/** The most streams of one name, so that it cannot take them all. */
const MAX_STREAMS_OF_A_NAME = 8;

class Stream<In, Out extends { type: string }> implements Link<In, Out> {
  readonly incoming$ = new Subject<In>();
  readonly through = 'broker';
  /** Runs its teardowns when the stream has ended. */
  readonly open = new Subscription();
  private readonly cutter = new Cutter();
  private readonly joiner = new Joiner();
  private readonly limits = new StreamLimits(systemClock);

  constructor(
    private readonly broker: Broker,
    private readonly subject: string,
    private readonly encode: (message: Out) => Uint8Array,
    private readonly decode: (bytes: Buffer) => In | undefined,
  ) {}

  send(message: Out): void {
    this.limits.sent(message);
    this.write(this.encode(message));
  }

  write(bytes: Uint8Array): void {
    if (this.open.closed) return;
    for (const piece of this.cutter.cut(bytes, this.broker.maxPayload))
      this.broker.publish(this.subject, piece);
  }

  take(piece: Uint8Array): void {
    const bytes = this.joiner.join(piece, this.limits.maxBytes);
    if (bytes?.equals(END)) this.open.unsubscribe();
    if (this.open.closed) return this.incoming$.complete();
    if (this.joiner.gapped) return this.fail('Messages were lost on the way through NATS.');
    const breach = this.joiner.overrun ? this.limits.tooLong : bytes && this.limits.breach(bytes.length);
    if (breach) return this.fail(`The other end broke a limit. ${breach}`);
    const message = bytes && !bytes.equals(KNOCK) ? this.decode(bytes) : undefined;
    if (message) this.incoming$.next(message);
  }

  fail(reason: string): void {
    this.write(END);
    this.open.unsubscribe();
    this.incoming$.error(new FarcamError(reason));
  }

  close(): void {
    this.write(END);
    this.open.unsubscribe();
    queueMicrotask(() => this.incoming$.complete());
  }

  abort(): void {
    this.close();
  }
}

export function natsDialer(broker: Broker, client: string, relay: string): () => LinkToRelay {
  if (!broker.confidential)
    throw new UsageError('Beyond loopback, a call over NATS needs TLS. Write tls:// in --to.');
  return () => {
    const id = randomBytes(8).toString('hex');
    const stream = new Stream(
      broker,
      subjects.media(client, `to.${relay}.up.${id}`),
      codec.encodeClient,
      codec.decodeRelay,
    );
    let knocks = 0;
    const knocking = setInterval(() => {
      if (++knocks <= MAX_KNOCKS) stream.write(KNOCK);
      else stream.fail(`No relay named "${relay}" answers on ${broker.name}. Check --to.`);
    }, KNOCK_MS);
    stream.open.add(() => clearInterval(knocking));
    stream.open.add(
      broker.messages(subjects.media(relay, `to.${client}.down.${id}`)).subscribe(({ data }) => {
        clearInterval(knocking);
        stream.take(data);
      }),
    );
    stream.open.add(
      broker.denied$.subscribe(
        (denial) => denial.subject.endsWith(id) && stream.fail(describeDenial(denial)),
      ),
    );
    const lost = () =>
      queueMicrotask(() => stream.fail(`The NATS broker at ${broker.name} cannot be reached.`));
    stream.open.add(broker.online$.subscribe((online) => online || lost()));
    return stream;
  };
}

/** Unsubscribe to stop taking calls. */
export function natsListener(
  broker: Broker,
  relay: string,
  accept: (link: LinkToClient) => void,
): Subscription {
  const streams = new Map<string, { take(piece: Uint8Array): void }>();
  return broker.messages(subjects.media('*', `to.${relay}.up.*`)).subscribe(({ subject, data }) => {
    if (!streams.has(subject)) {
      const [, name = '', , , , , id] = subject.split('.');
      if (streams.size >= MAX_STREAMS || !nameSchema.safeParse(name).success || !/^\w+$/.test(id ?? ''))
        return;
      const ofName = [...streams.keys()].filter((other) => other.startsWith(subjects.media(name, '')));
      if (ofName.length >= MAX_STREAMS_OF_A_NAME) return;
      const stream = new Stream(
        broker,
        subjects.media(relay, `to.${name}.down.${id}`),
        codec.encodeRelay,
        codec.decodeClient,
      );
      streams.set(subject, stream);
      stream.open.add(() => streams.delete(subject));
      accept(Object.assign(stream, { identity: { name, input: false } }));
    }
    streams.get(subject)?.take(data);
  });
}
