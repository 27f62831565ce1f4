import * as z from 'zod';
import { numeral } from '../settings/values.js';
import type { CommandInfo } from './command-info.js';

const roles = ['relay'] as const;
const body = z.object({});

export const SEAT_COMMANDS = {
  power: { kind: 'status', roles, body, help: 'the state of capture power' },
  auto: { kind: 'change', roles, body, help: 'power capture while somebody uses it' },
  on: { kind: 'change', roles, body, aliases: ['force-on'], help: 'keep capture powered' },
  off: { kind: 'change', roles, body, aliases: ['force-off'], help: 'keep capture powered off' },
  'recover-feed': {
    kind: 'recovery',
    roles,
    body: z.object({ feed: numeral('1', '2') }),
    help: 'reopen one display feed alone',
  },
  'recover-speaker': { kind: 'recovery', roles, body, help: "reopen the host's sound alone" },
} as const satisfies Record<string, CommandInfo>;
