// Runs a block of the docs in bash, as a reader would, in a home and a network of its own.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { natsServer } from '../support/servers/nats-server.js';
import { FARCAM, start } from '../support/processes.js';
import { afterTest, temporaryFolder, until } from '../support/suite.js';

const UNSHARE = process.getuid?.() === 0 ? '-n' : '-rn';
/** A user's PATH often lacks `ip`. */
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
/** Enough to build the project twice on a busy computer. */
export const BLOCK_SECONDS = 400;

/** For each command that a block leaves in the background, what it prints once it has started. */
const STARTED = [
  [/^nats-server /, () => 'Server is ready'],
  [/^farcam relay /, () => 'Listening on '],
  [/^farcam gateway /, () => 'Connected to the NATS broker'],
  [/^farcam send /, () => 'The relay is ready'],
  [/^farcam stage ([\w-]+)/, ([, stage]) => `Running ${stage}`],
  [/^cat /, () => ''],
];

function startMessageOf(command) {
  const [pattern, message] = STARTED.find(([pattern]) => pattern.test(command)) ?? [];
  assert.ok(pattern, `Add to STARTED how to tell that this has started: ${command}`);
  return message(pattern.exec(command));
}

/** After the block, the shell waits until it is told to count its background jobs and end them. */
const scriptOf = (block) => `
trap 'echo "[shell ended]"' EXIT
ip link set lo up
${block}
echo "[block ended]"
until [ -e "$DOCS_FINISH" ]; do sleep 0.1; done
jobs=($(jobs -pr))
echo "[\${#jobs[@]} jobs running]"
for job in "\${jobs[@]}"; do kill "$job" || true; done
wait
`;

function requireNamespaces() {
  const args = [UNSHARE, 'ip', 'link', 'set', 'lo', 'up'];
  const { status, stderr, error } = spawnSync('unshare', args, { env: { PATH }, encoding: 'utf8' });
  assert.ok(
    status === 0,
    `THE COMMANDS IN THE DOCS WERE NOT RUN. They use fixed ports and 0.0.0.0, so they need a network namespace, ` +
      `and "unshare ${args.join(' ')}" failed: ${error?.message ?? stderr}`,
  );
}

async function folderOfCommands(parent) {
  const bin = join(parent, 'bin');
  mkdirSync(bin);
  symlinkSync(FARCAM, join(bin, 'farcam'));
  symlinkSync(process.execPath, join(bin, 'node'));
  const broker = await natsServer();
  if (dirname(broker) !== '.') symlinkSync(broker, join(bin, 'nats-server'));
  return bin;
}

function killGroup(id) {
  try {
    process.kill(-id, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

/** Throws unless every command succeeds, and every background command starts and is still running at the end. */
export async function runBlock(block, { cwd = temporaryFolder(), env = {} } = {}) {
  requireNamespaces();
  const background = block
    .replaceAll('\\\n', '')
    .split('\n')
    .map((line) => line.replace(/(^|\s)#.*/, '').trim())
    .filter((line) => line.endsWith(' &'));
  const startMessages = background.map(startMessageOf);

  const home = temporaryFolder();
  const finish = join(home, 'finish');
  const shell = start('unshare', [UNSHARE, 'bash', '-e', '-o', 'pipefail', '-c', scriptOf(block)], {
    cwd,
    env: { HOME: home, PATH: `${await folderOfCommands(home)}:${PATH}`, DOCS_FINISH: finish, ...env },
    // It leads a process group, so that one id ends all that a failed block leaves behind.
    detached: true,
  });
  afterTest(() => killGroup(shell.pid));

  const printed = () => `${shell.stdout}\n${shell.stderr}`;
  const prints = (text, seconds = undefined) =>
    until(
      () => `"${text}" in:\n${printed().slice(-4000)}`,
      () => {
        if (printed().includes(text)) return true;
        // `shell.exited` would not do: it waits for background commands, which share the shell's output.
        assert.ok(!shell.stdout.includes('[shell ended]'), `A command failed:\n${printed().slice(-4000)}`);
        return false;
      },
      seconds,
    );

  await prints('[block ended]', BLOCK_SECONDS);
  for (const message of startMessages) await prints(message, 60);
  writeFileSync(finish, '');
  await prints(' jobs running]');
  const running = Number(/\[(\d+) jobs running]/.exec(shell.stdout)[1]);
  assert.equal(running, background.length, `A background command has ended:\n${printed().slice(-4000)}`);
  assert.equal(await shell.exited, 0);
}
