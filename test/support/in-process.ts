// Runs a command of the built program inside the test's own process, which saves a start of Node.
import { CommanderError } from 'commander';
import { createProgram, hideSecrets } from '../../dist/cli/program.js';
import { temporaryFolder } from './suite.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Gives this process the folder, arguments and variables of a command. Returns the way back. */
function enter(args, home) {
  const { argv, env } = process;
  const folder = process.cwd();
  const variables = { ...env };
  process.argv = [process.execPath, 'farcam', ...args];
  for (const key of Object.keys(env)) if (/^(FARCAM|LESAVKA|XDG)_/.test(key)) delete env[key];
  env.HOME = home;
  process.chdir(home);
  return () => {
    // A command listens for these until its process ends.
    for (const signal of SIGNALS) process.removeAllListeners(signal);
    process.argv = argv;
    Object.assign(env, variables);
    process.chdir(folder);
  };
}

/** Like `runFarcam`, one at a time. It stands in for cli/main.ts, so it proves nothing about that file. */
export async function runInProcess(args, { home = temporaryFolder() } = {}) {
  const result = { code: 0, stdout: '', stderr: '' };
  const streams = ['stdout', 'stderr'];
  const leave = enter(args.map(String), home);
  for (const name of streams) process[name].write = (text) => ((result[name] += text), true);
  try {
    await createProgram().parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) return { ...result, code: error.exitCode === 0 ? 0 : 2 };
    result.stderr += `farcam: ${hideSecrets(error.message)}\n`;
    result.code = error.exitCode ?? 1;
  } finally {
    for (const name of streams) delete process[name].write;
    leave();
  }
  return result;
}
