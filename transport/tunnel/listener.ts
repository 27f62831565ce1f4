// The relay's end of the tunnels that gateways bring to it through the broker.
import { take, type Subscription } from 'rxjs';
import * as z from 'zod';
import type { PairingStore } from '../../config/stores/pairing-store.js';
import { asBuffer } from '../../model/basics/bytes.js';
import { attempt, messageOf } from '../../model/errors.js';
import type { Identity, LinkToClient } from '../../model/link.js';
import type { Surroundings } from '../../model/ports.js';
import type { SeatToClient } from '../../model/seat.js';
import { subjects } from '../bus.js';
import { codec, seatCodec } from '../messages.js';
import type { Broker } from '../nats/broker.js';
import { admitLink, type LinkOrigin } from '../pairing/admission.js';
import { forgetOldest, UnauthenticatedLimiter } from '../pairing/unauthenticated-limiter.js';
import { StreamLimits } from '../stream-limits.js';
import { TunnelAuthenticator, type TunnelCaller } from './authenticator.js';
import { isTunnelId, parseFrame, type Frame } from './frames.js';
import { jsonBytes, linkToCaller, messageLink } from './message-link.js';
import { Tunnel, UnreachableError, type ByteLink } from './tunnel.js';

/** As many as one port takes. */
const MAX_TUNNELS = 256;
/** How many ids of ended tunnels are remembered: over half a minute's worth at the limiter's highest rate. */
const SPENT_IDS = 1024;

const requestSchema = z.object({
  stream: z.enum(['call', 'seat', 'session', 'slate']),
  invitation: z.string().optional(),
});

export interface TunnelAcceptors {
  call(link: LinkToClient): void;
  seat(link: SeatToClient): void;
  /** What the call page must know before it calls. */
  session(identity: Identity): Promise<object>;
  slate(): Uint8Array | undefined;
}

export interface TunnelListenerOptions {
  broker: Broker;
  name: string;
  store: PairingStore;
  accept: TunnelAcceptors;
}

export class TunnelListener {
  private readonly tunnels = new Map<string, Tunnel>();
  /** Ids that may not be opened again. A gateway counts each id once, so reopening one would get around its limits. */
  private readonly spent = new Set<string>();
  private readonly limiter: UnauthenticatedLimiter;
  private readonly authenticator: TunnelAuthenticator;
  private readonly listening: Subscription;

  constructor(
    private readonly surroundings: Surroundings,
    private readonly options: TunnelListenerOptions,
  ) {
    const { broker, name, store } = options;
    this.limiter = new UnauthenticatedLimiter(surroundings.clock);
    this.authenticator = new TunnelAuthenticator(store, surroundings.log);
    store
      .noteRelay(name)
      .catch((error) =>
        surroundings.log('warn', `Cannot note this relay's name for "farcam pair": ${messageOf(error)}`),
      );
    this.listening = broker.messages(subjects.tunnel(name, 'up', '*')).subscribe(({ subject, data }) => {
      const id = subject.slice(subject.lastIndexOf('.') + 1);
      const frame = parseFrame(data);
      if (frame) (this.tunnels.get(id) ?? this.open(id, frame))?.take(frame);
    });
  }

  close(): void {
    this.listening.unsubscribe();
    for (const tunnel of this.tunnels.values()) tunnel.abort();
  }

  private open(id: string, { kind, number }: Frame): Tunnel | undefined {
    if (
      kind !== 'chunk' ||
      number !== 0 ||
      !isTunnelId(id) ||
      this.spent.has(id) ||
      this.tunnels.size >= MAX_TUNNELS
    )
      return undefined;
    // Only the gateway knows callers' addresses, so here each tunnel counts as one.
    const slot = this.limiter.arrive(id, () => tunnel.abort());
    if (!slot) return undefined;
    const { broker, name } = this.options;
    const { clock, log } = this.surroundings;
    const tunnel = new Tunnel(clock, (frame) => broker.publish(subjects.tunnel(name, 'down', id), frame));
    const origin: LinkOrigin = {
      ask: () => true,
      admit: () => ((tunnel.admitted = true), slot.admit()),
      refused: (reason) =>
        log('warn', `Refused a caller through the gateway. ${reason}`, `tunnel ${reason.slice(0, 32)}`),
      socket: { destroy: () => tunnel.abort() },
    };
    const ended = (): void => {
      this.tunnels.delete(id);
      forgetOldest(this.spent.add(id), SPENT_IDS);
      slot.end();
    };
    this.tunnels.set(id, tunnel);
    tunnel.incoming$.subscribe({ error: ended, complete: ended });
    tunnel.incoming$.pipe(take(1)).subscribe({
      // A tunnel that fails to authenticate stays until it times out, so that its repeated openings cost nothing more.
      next: (opening) =>
        void this.authenticator.authenticate(tunnel, opening).then(
          (caller) => this.serve(caller, origin),
          (error) => origin.refused(messageOf(error)),
        ),
      error() {},
    });
    return tunnel;
  }

  private serve(caller: TunnelCaller, origin: LinkOrigin): void {
    const { accept } = this.options;
    const limits = new StreamLimits(this.surroundings.clock);
    const link = messageLink(caller.link, (bytes) => limits.breach(bytes));

    const admit = () => caller.admit();
    link.incoming$.subscribe({
      // A caller that has gone away was not refused.
      error: (error) => error instanceof UnreachableError || origin.refused(messageOf(error)),
    });
    link.incoming$.pipe(take(1)).subscribe({
      next: (bytes) => {
        const wanted = attempt(() => requestSchema.parse(JSON.parse(asBuffer(bytes).toString())));
        if (!wanted) link.abort();
        else if (wanted.stream === 'call')
          admitLink(linkToCaller(link, codec, limits), origin, admit, (coded) => accept.call(coded));
        else if (wanted.stream === 'seat')
          admitLink(linkToCaller(link, seatCodec, limits), origin, admit, (coded) => accept.seat(coded));
        else void this.answerOnce(link, caller, origin, wanted);
      },
      error() {},
    });
  }

  private async answerOnce(
    link: ByteLink,
    caller: TunnelCaller,
    origin: LinkOrigin,
    { stream, invitation }: z.output<typeof requestSchema>,
  ): Promise<void> {
    const { accept } = this.options;
    try {
      if (invitation !== undefined) await caller.redeem?.(invitation);
      const identity = caller.admit();
      origin.admit();
      const answer =
        stream === 'slate' ? accept.slate() : jsonBytes({ session: await accept.session(identity) });
      if (answer) link.send(answer);
    } catch (error) {
      origin.refused(messageOf(error));
      if (stream === 'session') link.send(jsonBytes({ refusal: messageOf(error) }));
    }
    link.close();
  }
}
