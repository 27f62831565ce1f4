import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, temporaryFolder } from '../support/suite.js';
import { mentionedCommands } from './mentions.js';
import { PAGES, readPage } from './pages.js';
import { ALL_FLAGS, refusalOf } from './parse-command.js';

const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));

const commandsOf = (program, pages) =>
  pages.flatMap(mentionedCommands).filter(({ words }) => words[0] === program);

function refused(commands) {
  const home = temporaryFolder();
  return commands.flatMap((command) => {
    const refusal = refusalOf(command, home);
    return refusal ? [`${command.where}: ${command.words.join(' ')}: ${refusal}`] : [];
  });
}

describe('commands that the docs mention', (test) => {
  test('every farcam command parses, whether in a block, a table or a sentence', () => {
    const commands = commandsOf('farcam', PAGES);
    assert.ok(commands.length > 100, `Only ${commands.length} commands were found.`);
    assert.deepEqual(refused(commands), []);
  });

  test('a wrong command, flag or value is noticed in each of those places', () => {
    for (const text of [
      'Run `farcam rleay`.',
      'Run `sudo farcam gadget upp`.',
      'Run `farcam relay --video-output SINK`.',
      'Run `farcam send --codec h265`.',
      '| `farcam ctl …` | Does |\n| --- | --- |\n| `status`, `recover-all` | Nothing |',
      '```sh\nfarcam analyze\n```',
      '1. Run:\n\n   ```sh\n   # Needs root.\n   sudo farcam relay --mode huge &\n   ```',
    ]) {
      assert.equal(refused(commandsOf('farcam', [readPage('trial.md', text)])).length, 1, text);
    }
  });

  test('every flag that stands alone belongs to some command', () => {
    const flags = PAGES.flatMap(({ spans }) => spans).filter(({ text }) => /^--\w/.test(text));
    assert.ok(flags.length > 0);
    assert.deepEqual(
      flags.filter(({ text }) => !ALL_FLAGS.has(text.split(' ')[0])),
      [],
    );
  });

  test('every npm script exists', () => {
    const runs = commandsOf('npm', PAGES).filter(({ words }) => ['run', 'start', 'test'].includes(words[1]));
    assert.ok(runs.length > 0);
    assert.deepEqual(
      runs.filter(({ words }) => !((words[1] === 'run' ? words[2] : words[1]) in scripts)),
      [],
    );
  });
});
