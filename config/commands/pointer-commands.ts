import * as z from 'zod';
import { parseGeometry, SPREADS } from '../../model/pointer/arrangement.js';
import type { CommandInfo } from './command-info.js';

const roles = ['relay'] as const;
const body = z.object({});

const geometry = z
  .string()
  .refine(
    (text) => text === 'none' || parseGeometry(text) !== undefined,
    'give WIDTHxHEIGHT+X+Y, such as 1280x1024+1920+0, or none',
  )
  .transform(parseGeometry)
  .optional();

export const POINTER_COMMANDS = {
  monitors: { kind: 'status', seat: true, roles, body, help: "where the host's monitors lie" },
  'find-pointer': {
    kind: 'change',
    seat: true,
    roles,
    body,
    seconds: 100,
    help: 'move the pointer, and work out where they lie',
  },
  arrange: {
    kind: 'change',
    seat: true,
    roles,
    body: z.object({ spread: z.enum(SPREADS), first: geometry, second: geometry, other: geometry }),
    flags: { other: 'WxH+X+Y of a monitor that no feed shows' },
    help: 'say what the pointer covers, and each WxH+X+Y',
  },
  'forget-monitors': { kind: 'change', seat: true, roles, body, help: 'forget where they lie' },
} as const satisfies Record<string, CommandInfo>;
