import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterTest, temporaryFolder, until } from './suite.js';

const commandIn = (folder) =>
  resolve(folder, JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).bin.farcam);

export let FARCAM = commandIn('.');

/** Until the test ends, `farcam` is the command of another built checkout. */
export function useBuild(folder) {
  FARCAM = commandIn(folder);
  afterTest(() => void (FARCAM = commandIn('.')));
}

/** Starts a program that is killed when the test ends. `exited` gives its exit code, or its signal. */
export function start(command, args, options = {}) {
  const child = spawn(command, args.map(String), { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const running = {
    pid: child.pid,
    stdout: '',
    stderr: '',
    code: undefined,
    exited: new Promise((done) => {
      child.on('close', (code, signal) => done((running.code = code ?? signal)));
      child.on('error', (error) => done((running.code = error.code)));
    }),
    signal: (name) => child.kill(name),
    stop(name = 'SIGTERM') {
      child.kill(name);
      return running.exited;
    },
    /** Waits for a match in what it prints from offset `from` of stderr on, and returns the match. */
    prints: (pattern, from = 0) =>
      until(
        () => `${pattern} in:\n${running.stderr.slice(-3000)}`,
        () => {
          const match = pattern.exec(running.stderr.slice(from) + running.stdout);
          if (!match && running.code !== undefined)
            throw new Error(`It ended without ${pattern}:\n${running.stderr}`);
          return match;
        },
      ),
  };
  for (const stream of ['stdout', 'stderr'])
    child[stream]?.setEncoding('utf8').on('data', (text) => (running[stream] += text));
  afterTest(() => running.stop('SIGKILL'));
  return running;
}

export async function finished(running) {
  await running.exited;
  return running;
}

/** Runs a program that must succeed, and returns what it printed. */
export async function output(command, ...args) {
  const { code, stdout, stderr } = await finished(start(command, args));
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stderr}`);
  return stdout;
}

/** The built command, with a home of its own and none of this shell's settings. */
export function farcam(args, { env = {}, home = temporaryFolder(), run = start } = {}) {
  const inherited = Object.entries(process.env).filter(([key]) => !/^(FARCAM|LESAVKA|XDG)_/.test(key));
  return run(process.execPath, [FARCAM, ...args], {
    cwd: home,
    env: { ...Object.fromEntries(inherited), HOME: home, ...env },
  });
}

export const runFarcam = (args, options) => finished(farcam(args, options));

/** Later flags win, so `args` can replace the outputs, the mode or the port. */
export async function startRelay(args = [], options = undefined) {
  const defaults = [
    '--listen',
    '127.0.0.1:0',
    '--video-out',
    'none',
    '--audio-out',
    'none',
    '--mode',
    '320x180@30',
  ];
  const relay = farcam(['relay', ...defaults, ...args], options);
  relay.address = (await relay.prints(/Listening on (\S+) for/))[1];
  return relay;
}

export const startSender = (to, args = [], options = undefined) =>
  farcam(['send', '--to', to.address, '--camera', 'test', '--mic', 'test', ...args], options);

export async function makeFifos(...names) {
  const folder = temporaryFolder();
  const paths = names.map((name) => join(folder, name));
  await output('mkfifo', ...paths);
  return paths;
}
