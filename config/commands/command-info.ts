import type * as z from 'zod';
import type { CommandWay } from '../../model/operator.js';
import type { Role } from '../../model/stages.js';

/**
 * What a command lets its sender do.
 * - `status` reads a report that holds no media.
 * - `recovery` reopens a device, and the host sees no replug.
 * - `watch` sees or records the caller.
 * - `play` plays into the host, and may end a call to do so.
 * - `change` alters calibration, a mode, the gadget or a client's controls.
 */
export const COMMAND_KINDS = ['status', 'recovery', 'watch', 'play', 'change'] as const;

export type CommandKind = (typeof COMMAND_KINDS)[number];

export interface CommandInfo {
  kind: CommandKind;
  /** Who answers it. The first is whom `farcam ctl` asks when no name is given. */
  roles: readonly Role[];
  help: string;
  /** The request's body. On the command line its fields are given in order. */
  body: z.ZodObject;
  /** Fields that are flags on the command line instead, with their help. */
  flags?: Record<string, string>;
  aliases?: readonly string[];
  /** How long the reply may take, for a command that takes long. */
  seconds?: number;
  /** Whether whoever has the host's keyboard may use it too, on the stream of input. */
  seat?: boolean;
}

/** One function for each command. It refuses by throwing. */
export type HandlersOf<T extends Record<string, CommandInfo>> = {
  [C in keyof T]: (body: z.output<T[C]['body']>, way: CommandWay) => object | Promise<object>;
};
