/**
 * Carries the edges and facts of a service over NATS, where its stages run in several processes.
 *
 * Stamps on an edge are readings of one monotonic clock, so every message names its clock, and one
 * from any other is ignored.
 *
 * Rejected: JetStream. A stage that is away or slow must miss media, not catch up on it.
 */
import { decode, Encoder } from '@msgpack/msgpack';
import { Subscription } from 'rxjs';
import { changeDetector } from '../../model/basics/change-detector.js';
import { every } from '../../model/clock.js';
import { UsageError } from '../../model/errors.js';
import { MAX_CONTROL_BYTES, MAX_MESSAGE_BYTES } from '../../model/limits.js';
import type { Surroundings } from '../../model/ports.js';
import { STAGES, type Role } from '../../model/stages.js';
import { subjects } from '../../transport/bus.js';
import type { Broker } from '../../transport/nats/broker.js';
import { fitsMsgpack } from '../../transport/nats/msgpack-limits.js';
import { Cutter, Joiner } from '../../transport/nats/pieces.js';
import type { CommonFacts, Edge, Service } from './assembly.js';

const REPEAT_MS = 250;
const BATCH_MS = 50;
/** A message that has waited this long is part of a backlog. */
const STALE_US = 250_000;
const ASK_MS = 1000;
/** The most values in one message. The timing of the fullest bundle has about 3,600. */
const MAX_VALUES = 16_384;
/** The longest message on an edge without frames. A second of sound is 192 kB. */
const MAX_FRAMELESS_BYTES = 1 << 20;
/** Values that have waited together go in messages of at most this many. */
const MAX_TOGETHER = 64;
/** The version of the messages between stages. Raise it when the meaning of any edge or fact changes. */
const VERSION = 1;

type Envelope = [clockId: string, sentUs: number, values: unknown[]];
type Heard = Record<string, CommonFacts>;

export interface Site {
  broker: Broker;
  /** The same for processes whose monotonic clocks agree. */
  clockId: string;
}

const whoSubject = (name: string, stage: string): string => subjects.media(name, `who.${stage}`);

/** Refuses to start beside a stage on another clock, or twice. Returns the last facts that the others heard. */
export async function askSiblings(
  { broker, clockId }: Site,
  name: string,
  role: Role,
  mine: readonly string[],
): Promise<Heard> {
  const remembered: Heard = {};
  const ask = async (stage: string): Promise<void> => {
    const reply = await broker.connection
      ?.request(whoSubject(name, stage), '', { timeout: ASK_MS })
      .catch(() => undefined);
    if (!reply || reply.data.length > STAGES[role].length * MAX_CONTROL_BYTES) return;
    const theirs = reply.json<{ version: number; clockId: string; heard: Heard }>();
    if (mine.includes(stage)) throw new UsageError(`The ${stage} stage of "${name}" is running already.`);
    if (theirs.version !== VERSION)
      throw new UsageError(`The ${stage} stage of "${name}" is of another Farcam. Upgrade them together.`);
    if (theirs.clockId !== clockId) {
      throw new UsageError(
        `The ${stage} stage of "${name}" runs on another computer. A ${role}'s stages share a clock, so start ${mine.join(', ')} there too.`,
      );
    }
    Object.assign(remembered, theirs.heard);
  };
  await Promise.all(STAGES[role].map(ask));
  return remembered;
}

/** Unsubscribe to stop. */
export function bridge({ clock }: Surroundings, { broker, clockId }: Site, service: Service): Subscription {
  const subscriptions = new Subscription();
  const { name } = service.self;
  const local = service.localStages;
  const encoder = new Encoder({ ignoreUndefined: true });

  function sender(topic: string): (values: unknown[]) => void {
    const cutter = new Cutter();
    return function send(values): void {
      const bytes = encoder.encodeSharedRef([clockId, clock.nowUs(), values] satisfies Envelope);
      if (values.length > 1 && (values.length > MAX_TOGETHER || bytes.length > MAX_FRAMELESS_BYTES)) {
        send(values.slice(0, values.length >> 1));
        return send(values.slice(values.length >> 1));
      }
      for (const piece of cutter.cut(bytes, broker.maxPayload))
        broker.publish(subjects.media(name, topic), piece);
    };
  }

  function receive(
    topic: string,
    maxBytes: number,
    take: (value: unknown) => void,
    onStale = () => {},
  ): void {
    const joiner = new Joiner();
    const heard = ({ data }: { data: Uint8Array }): void => {
      const [theirClock, sentUs, values] = opened(joiner.join(data, maxBytes));
      if (theirClock !== clockId) return;
      if (clock.nowUs() - sentUs > STALE_US) onStale();
      else values.forEach((value) => take(value));
    };
    subscriptions.add(broker.messages(subjects.media(name, topic)).subscribe(heard));
  }

  function carryOut(topic: string, edge: Edge<unknown>): void {
    const send = sender(topic);
    let waiting: unknown[] = [];
    let retained: unknown[] = [];
    subscriptions.add(
      edge.subject.subscribe((value) => {
        if (edge.retained?.(value)) retained = [value];
        if (edge.batched) waiting.push(edge.slim ? edge.slim(value) : value);
        else send([value]);
      }),
    );
    if (edge.retained)
      subscriptions.add(every(clock, REPEAT_MS, () => retained.length > 0 && send(retained)));
    if (!edge.batched) return;
    subscriptions.add(
      every(clock, BATCH_MS, () => {
        if (waiting.length > 0) send(waiting);
        waiting = [];
      }),
    );
  }

  function carryIn(topic: string, edge: Edge<unknown>, stage: string): void {
    const changed = changeDetector();
    const take = (value: unknown): void => {
      if (edge.retained?.(value) && !changed(value)) return;
      edge.subject.next(value);
    };
    receive(topic, edge.frames ? MAX_MESSAGE_BYTES : MAX_FRAMELESS_BYTES, take, () =>
      service.countDrop(stage, 'slow-stage'),
    );
  }

  for (const [topic, edge] of Object.entries(service.edges)) {
    const here = edge.to.find((stage) => local.includes(stage));
    if (!local.includes(edge.from)) {
      if (here) carryIn(topic, edge, here);
    } else if (edge.to.some((stage) => !local.includes(stage))) carryOut(topic, edge);
  }

  for (const stage of STAGES[service.role]) {
    if (!local.includes(stage)) {
      receive(`facts.${stage}`, MAX_CONTROL_BYTES, (facts) =>
        service.heard.set(stage, { facts: facts as CommonFacts, atUs: clock.nowUs() }),
      );
      continue;
    }
    const send = sender(`facts.${stage}`);
    const tell = () => send([service.factsOf(stage as never)]);
    subscriptions.add(every(clock, REPEAT_MS, tell));
    subscriptions.add(
      service.transitions$.subscribe((transition) => transition.stage === stage && queueMicrotask(tell)),
    );
    subscriptions.add(
      broker.messages(whoSubject(name, stage)).subscribe((message) => {
        const heard = Object.fromEntries([...service.heard].map(([other, { facts }]) => [other, facts]));
        message.respond(JSON.stringify({ version: VERSION, clockId, heard }));
      }),
    );
  }
  return subscriptions;
}

function opened(bytes: Buffer | undefined): Envelope {
  try {
    const envelope = bytes && fitsMsgpack(bytes, MAX_VALUES) && decode(bytes);
    if (Array.isArray(envelope) && Array.isArray(envelope[2])) return envelope as Envelope;
  } catch {
    // It is not from a stage.
  }
  return ['', 0, []];
}
