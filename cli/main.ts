#!/usr/bin/env node
import { FarcamError, messageOf } from '../model/errors.js';
import { RefusedError } from '../model/link.js';
import { printable } from '../model/basics/printable.js';
import { hideSecretsFromProcessList } from './process-title.js';

// A static import would be loaded before this line runs.
hideSecretsFromProcessList();
const { CommanderError } = await import('commander');
const { createProgram, hideSecrets } = await import('./program.js');

/** How long a device or a read that will not end may hold up the exit. */
const EXIT_MS = 1000;

function inWords(error: unknown): string {
  const advice =
    error instanceof RefusedError && error.code === 'busy' ? ' Add --take-over to replace it.' : '';
  return messageOf(error).replaceAll('\n', ' ') + advice;
}

function fail(error: unknown): number {
  // Commander has already printed its own message, or the help.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const debugging = process.env.FARCAM_LOG_LEVEL === 'debug' && error instanceof Error;
  // A message may quote a relay or a device.
  const lines = debugging && error.stack ? error.stack.split('\n') : [inWords(error)];
  console.error(`farcam: ${lines.map((line) => printable(hideSecrets(line))).join('\n')}`);
  return error instanceof FarcamError ? error.exitCode : 1;
}

// Errors of stdout and stderr are ignored, so that a closed terminal or pipe does not end a call.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
process.on('uncaughtException', (error) => process.exit(fail(error)));

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = fail(error);
}
setTimeout(() => process.exit(), EXIT_MS).unref();
