import { InvalidArgumentError, type Command } from 'commander';
import type { ZodType } from 'zod';
import { Closers } from '../actors/runtime/closers.js';
import { loadSettings } from '../config/settings/load-settings.js';
import { dashed, SETTINGS, variableOf, type SettingKey, type Settings } from '../config/settings/settings.js';
import type { Setting } from '../config/settings/values.js';
import { UsageError } from '../model/errors.js';

/** Gives `command` a flag for each setting, and returns a function to read them once it has been parsed. */
export function withSettings<K extends SettingKey>(
  command: Command,
  keys: readonly K[],
): () => Pick<Settings, K> {
  for (const key of new Set(keys)) {
    const { placeholder, help, fallback }: Setting = SETTINGS[key];
    if (placeholder)
      command.option(`--${dashed(key)} <${placeholder}>`, fallback ? `${help} (default: ${fallback})` : help);
    else command.option(`--${dashed(key)}`, help);
  }
  command.option('--config <FILE>', 'the settings file (default: ~/.config/farcam/settings.toml)');
  return () => loadSettings(keys, command.opts(), process.env);
}

/** Sets the action of a command that opens things. Whatever it adds to `closers` is closed, however it ends. */
export function onRun(command: Command, run: (closers: Closers, ...args: never[]) => Promise<void>): void {
  command.action((...args: unknown[]) => Closers.around((closers) => run(closers, ...(args as never[]))));
}

export function required<T>(key: SettingKey, value: T | undefined): T {
  if (value !== undefined) return value;
  throw new UsageError(`Give --${dashed(key)} (or ${variableOf(key)}): ${SETTINGS[key].help}.`);
}

const asSentence = (cause: string): string => `${cause.charAt(0).toUpperCase()}${cause.slice(1)}.`;

/** For a flag that belongs to one run, and so has no variable and no place in the settings file. */
export const checkedBy =
  <T>(schema: ZodType<T>) =>
  (value: string): T => {
    const result = schema.safeParse(value);
    if (result.success) return result.data;
    throw new InvalidArgumentError(asSentence(result.error.issues[0]?.message ?? ''));
  };
