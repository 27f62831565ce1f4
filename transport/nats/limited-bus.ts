// A service's view of a broker that it trusts with only some kinds of command.
import type { CommandInfo, CommandKind } from '../../config/commands/command-info.js';
import { COMMANDS, isCommand } from '../../config/commands/commands.js';
import type { Log } from '../../model/ports.js';
import type { Outlet, Responder, Served } from '../bus.js';

const HIDDEN = '***';
/** The sound's level, which follows speech when it is polled, and the names of the caller's devices. */
const PRIVATE_KEYS = ['level', 'calibration_pair', 'camera', 'mic', 'microphone'];
/** An absolute path in a sentence. A device's says nothing of its owner, and helps to find a fault. */
const FILE_PATH = /(?<=^|[\s"'(]|file:|pipe:)\/(?!dev\/|sys\/)[^\s"']*[^\s"'.,:;)]/g;

/** A report without the private keys and file paths, for a broker that may not use `watch` commands. */
function discreet<T extends object>(report: T): T {
  const replace = (key: string, value: unknown): unknown => {
    if (PRIVATE_KEYS.includes(key)) return null;
    if (typeof value !== 'string') return value;
    // The reasons for a caller's own transitions name its devices and files.
    if (key === 'reason' && 'role' in report && report.role === 'caller') return HIDDEN;
    // The key also names the way that media travels.
    if (key === 'path') return value === 'tcp' || value === 'udp' ? value : HIDDEN;
    return value.replace(FILE_PATH, HIDDEN);
  };
  return JSON.parse(JSON.stringify(report, replace)) as T;
}

export class LimitedBus implements Outlet {
  readonly way;

  constructor(
    private readonly bus: Outlet,
    private readonly kinds: readonly CommandKind[],
    private readonly log: Log,
  ) {
    this.way = bus.way;
  }

  publish(subject: string, body: object): void {
    if (this.kinds.includes('status')) this.bus.publish(subject, this.shown(body));
  }

  serve(served: Served): void {
    const { summary } = served;
    const respond: Responder = async (command, body, awaited) => {
      const error = this.refusalOf(command, served.role);
      if (error !== undefined) {
        this.log('warn', `Refused a command from the broker. ${error}`, `refused ${command}`);
        return { ok: false, error };
      }
      const reply = await served.respond(command, body, awaited);
      return reply && this.shown(reply);
    };
    const listed = summary && this.kinds.includes('status');
    this.bus.serve({ ...served, respond, summary: listed ? () => this.shown(summary()) : undefined });
  }

  private shown<T extends object>(report: T): T {
    return this.kinds.includes('watch') ? report : discreet(report);
  }

  private refusalOf(command: string, role: string): string | undefined {
    if (!isCommand(command)) return undefined;
    const { kind, roles }: CommandInfo = COMMANDS[command];
    // A relay and a client may share a name, and each decides on its own commands.
    if (this.kinds.includes(kind) || !roles.some((each) => each === role)) return undefined;
    const allowing = [...this.kinds, kind].join();
    return `This ${role} does not let its broker use "${command}". Its owner can allow that with "--nats-commands ${allowing}".`;
  }
}
