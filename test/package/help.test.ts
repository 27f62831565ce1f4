import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { createProgram } from '../../dist/cli/program.js';
import { finished, output, start } from '../support/processes.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { unpacked } from './built.js';

/** Calls the function as bash does, with the command, the word being typed and the one before. */
const BASH = `source "$1/bash-completion/completions/farcam"
read -ra COMP_WORDS <<<"$2"
COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
_farcam farcam "\${COMP_WORDS[-1]}" "\${COMP_WORDS[-2]}"
echo "\${COMPREPLY[@]}"`;

/** zsh completes only at a terminal. This types the line and Tab there, then has the last word printed. */
const ZSH = `zmodload zsh/zpty
zpty shell zsh -f
zpty -w shell "fpath=($1/zsh/vendor-completions \\$fpath); autoload compinit; compinit -u -D"
zpty -w shell 'farcam() { print -r "<$@[-1]>"END }'
zpty -w shell "$2"$'\\t'
zpty -r shell screen '*>END*'
print -r -- \${\${screen%'>END'*}##*'<'}
zpty -d shell`;

const FISH = `source $argv[1]/fish/vendor_completions.d/farcam.fish
complete --do-complete $argv[2] | cut -f 1`;

const SHELLS = {
  bash: (...args) => output('bash', '-c', BASH, 'bash', ...args),
  zsh: (...args) => output('zsh', '-f', '-c', ZSH, 'zsh', ...args),
  fish: (...args) => output('env', `HOME=${temporaryFolder()}`, 'fish', '--no-config', '-c', FISH, ...args),
};

const COMPLETED = {
  'farcam gad': 'gadget',
  'farcam gadget do': 'down',
  'farcam gadget up --usb-pa': '--usb-packet-bytes',
  'farcam setup --enr': '--enrol',
  'farcam ctl --name relay upstream-s': 'upstream-sync',
  'farcam relay --listen 127.0.0.1:1 --video-ou': '--video-out',
};

describe('The installed help', (test) => {
  const installed = test.sharing(async () => ({ share: join(await unpacked('amd64'), 'usr/share') }));

  test('has a man page that renders cleanly, with every command and its flags', async () => {
    const env = {
      PATH: process.env.PATH,
      MANPATH: join(installed.share, 'man'),
      MANWIDTH: '120',
      LANG: 'C.UTF-8',
    };
    const { code, stdout, stderr } = await finished(start('man', ['--warnings', 'farcam'], { env }));
    assert.equal([code, stderr], [0, '']);
    const sections = stdout.split(/^ {3}(?=farcam )/m);
    const check = (command, path) => {
      const section = sections.find((each) => each.startsWith(`${path} [`));
      assert.ok(section, path);
      for (const { flags } of command.options) assert.ok(section.includes(flags), `${path} ${flags}`);
      for (const each of command.commands) check(each, `${path} ${each.name()}`);
    };
    for (const command of createProgram().commands) check(command, `farcam ${command.name()}`);
  });

  for (const [shell, complete] of Object.entries(SHELLS)) {
    test(`completes commands, subcommands and flags in ${shell}`, async () => {
      for (const [line, word] of Object.entries(COMPLETED))
        assert.is((await complete(installed.share, line)).trim(), word, line);
    }, 60);
  }
});
