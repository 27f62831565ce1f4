// What the page knows of every service, and its way to command them.
import type { Role, Transition } from '../../model/stages.js';
import { socketUrl } from '../common/page-address.js';
import type { Status } from '../common/inspector-events.js';

const KEPT = { transitions: 200, seconds: 120 };
/** A service is offline after this long without statistics, which come each second. */
const GONE_MS = 3500;

export type Reply = { ok: boolean; error?: string; detail?: string } & Record<string, unknown>;

/** A relay or a client, or what a relay has been told by its caller. */
export class Known {
  status: Status | undefined;
  /** When the page first knew of it. */
  readonly sinceMs = performance.now();
  expiry: ReturnType<typeof setTimeout> | undefined;
  private heardMs = -Infinity;
  states: Record<string, string[]> = {};
  readonly transitions: Transition[] = [];
  readonly history: { atMs: number; status: Status }[] = [];

  constructor(
    readonly name: string,
    readonly role: string,
  ) {}

  get online(): boolean {
    return performance.now() - this.heardMs < GONE_MS;
  }

  get health(): string {
    return (this.online && this.status?.health) || 'offline';
  }

  hear(status: Status, atMs: number, ageMs: number): void {
    // Another process has taken the name, and the past is that of its predecessor's call.
    if (this.role === 'client' && this.status && status.client_tag !== this.status.client_tag) this.forget();
    this.status = status;
    this.heardMs = performance.now() - ageMs;
    this.setStates(status.stages);
    if (this.history.push({ atMs, status }) > KEPT.seconds) this.history.shift();
  }

  forget(): void {
    this.transitions.length = 0;
    this.history.length = 0;
  }

  setStates(stages: Record<string, string> = {}): void {
    this.states = Object.fromEntries(
      Object.entries(stages).map(([stage, states]) => [stage, states.split(' ')]),
    );
  }

  follow(transition: Transition): void {
    const { stage, from, state } = transition;
    const active = Object.hasOwn(this.states, stage) ? this.states[stage]! : [];
    this.states[stage] =
      from !== null && active.includes(from)
        ? active.map((each) => (each === from ? state : each))
        : [...new Set([...active, state])];
    if (this.transitions.push(transition) > KEPT.transitions) this.transitions.shift();
  }
}

/** The two ends of a call. Either may be out of reach. */
export type Ends = Record<Role, Known | undefined>;

/** Where the states of one end come from, and the name that it is shown under. */
export interface Side {
  role: Role;
  name: string;
  known: Known | undefined;
}

type Message = {
  type: 'stats' | 'inspect' | 'reply';
  id: number;
  name: string;
  at: number;
  /** Of an event from before the page connected. */
  age_ms?: number;
  body: Status & Transition & Reply;
};

export class Fleet {
  connected = false;
  private readonly known = new Map<string, Known>();
  private socket!: WebSocket;
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private asked = 0;

  constructor(private readonly changed: () => void) {
    this.connect();
  }

  get all(): Known[] {
    return [...this.known.values()];
  }

  /** Always the same object for one name and role. */
  get(name: string, role: string): Known {
    const key = `${role} ${name}`;
    if (!this.known.has(key)) this.known.set(key, new Known(name, role));
    return this.known.get(key)!;
  }

  endsOf(service: Known | undefined): Ends {
    if (service?.role !== 'relay') return { relay: undefined, client: service };
    return { relay: service, client: this.callerOf(service) };
  }

  /** A client's own report is preferred. It is fresher than the relay's copy, above all during a stall. */
  sidesOf({ relay, client }: Ends): Side[] {
    const caller = client ?? (relay && this.get(relay.name, 'caller'));
    return [
      { role: 'client', name: client?.name ?? relay?.status?.client ?? 'none', known: caller },
      { role: 'relay', name: relay?.name ?? 'none', known: relay },
    ];
  }

  /**
   * The client that is in a call with `relay`. Both must say so: any client can claim a name, and any relay can
   * repeat a tag. A client that is reconnecting names no relay.
   */
  private callerOf(relay: Known): Known | undefined {
    const tag = relay.status?.client_tag;
    const [caller, ...others] = this.all.filter(
      ({ role, online, status }) =>
        role === 'client' &&
        online &&
        status?.client_tag === tag &&
        (status?.relay ?? relay.name) === relay.name,
    );
    return tag && others.length === 0 ? caller : undefined;
  }

  ask({ name, role, status }: Known, command: string, body: object = {}): Promise<Reply> {
    if (!this.connected) return Promise.resolve({ ok: false, error: 'The inspector has lost its server.' });
    const tag = role === 'client' ? status?.client_tag : undefined;
    this.socket.send(JSON.stringify({ id: ++this.asked, name, client_tag: tag, command, body }));
    return new Promise((resolve) => this.waiting.set(this.asked, resolve));
  }

  private connect(): void {
    this.socket = new WebSocket(socketUrl('/inspect'));
    this.socket.onopen = () => {
      // The server repeats what it remembers.
      for (const known of this.all) known.forget();
      this.connected = true;
      this.changed();
    };
    this.socket.onmessage = ({ data }: MessageEvent<string>) => this.take(JSON.parse(data) as Message);
    this.socket.onclose = () => {
      this.connected = false;
      for (const resolve of this.waiting.values())
        resolve({ ok: false, error: 'The inspector has lost its server.' });
      this.waiting.clear();
      setTimeout(() => this.connect(), 1000);
      this.changed();
    };
  }

  private take({ type, id, name, at, age_ms: ageMs = 0, body }: Message): void {
    if (type === 'reply') {
      this.waiting.get(id)?.(body);
      return void this.waiting.delete(id);
    }
    const known = this.get(name, body.role);
    if (type === 'inspect') known.follow(body);
    else {
      known.hear(body, at, ageMs);
      // By then it counts as offline, unless it has been heard again.
      clearTimeout(known.expiry);
      known.expiry = setTimeout(this.changed, GONE_MS - ageMs);
      if (body.role === 'relay') this.get(name, 'caller').setStates(body.client_stages);
    }
    this.changed();
  }
}
