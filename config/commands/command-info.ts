import type * as z from 'zod';
import type { CommandWay } from '../../model/operator.js';
import type { Role } from '../../model/stages.js';

export interface CommandInfo {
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
}

/** One function for each command. It refuses by throwing. */
export type HandlersOf<T extends Record<string, CommandInfo>> = {
  [C in keyof T]: (body: z.output<T[C]['body']>, way: CommandWay) => object | Promise<object>;
};
