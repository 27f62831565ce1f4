import * as z from 'zod';
import { numeral } from '../values.js';
import type { CommandInfo } from './command-info.js';

const roles = ['relay'] as const;
const body = z.object({});

export const SEAT_COMMANDS = {
  power: { roles, body, help: 'the state of capture power' },
  auto: { roles, body, help: 'power capture while somebody uses it' },
  on: { roles, body, aliases: ['force-on'], help: 'keep capture powered' },
  off: { roles, body, aliases: ['force-off'], help: 'keep capture powered off' },
  'recover-feed': {
    roles,
    body: z.object({ feed: numeral('1', '2') }),
    help: 'reopen one display feed alone',
  },
  'recover-speaker': { roles, body, help: "reopen the host's sound alone" },
} as const satisfies Record<string, CommandInfo>;
