import { Command } from 'commander';
import { scrub } from '../config/secrets.js';
import { addAnalyze } from './commands/analyze.js';
import { BUILD } from './build.js';
import { addCalibrate } from './commands/calibrate.js';
import { addConfig } from './commands/config.js';
import { addCtl } from './commands/ctl.js';
import { addDemo } from './demo/demo.js';
import { addDevices } from './commands/devices.js';
import { addDoctor } from './doctor/doctor.js';
import { addExtractAudio } from './commands/extract-audio.js';
import { addGadget } from './commands/gadget.js';
import { addGateway } from './commands/gateway.js';
import { addControl } from './commands/control.js';
import { addPaste } from './commands/paste.js';
import { addInspect } from './commands/inspect.js';
import { addLayout } from './commands/layout.js';
import { addPair } from './commands/pair.js';
import { addProbe } from './commands/probe.js';
import { addRecord } from './commands/record.js';
import { addRelay } from './commands/relay.js';
import { addSend } from './commands/send.js';
import { useServiceSettings } from './service-settings.js';
import { addSetup } from './setup/setup.js';
import { addStage } from './commands/stage.js';

/** Help is wrapped to this, or to a narrower terminal. */
const HELP_COLUMNS = 100;

/** Hides passwords in commander's messages, which may quote an argument that is a URL with a login. */
export const hideSecrets = (text: string): string =>
  scrub(
    text,
    process.argv
      .slice(2)
      .map((argument) => argument.replace(/^--[\w-]+=/, ''))
      .filter((argument) => /:\/\/|:.*@/.test(argument)),
  );

/** Every command, with its flags and help. */
export function createProgram(): Command {
  const program = new Command('farcam')
    .description('Your webcam and microphone, in lip sync, on a computer somewhere else.')
    .version(`${BUILD.version} (${BUILD.revision})`)
    .configureOutput({
      outputError: (text, write) => write(hideSecrets(text.replace(/^error: /, 'farcam: '))),
      getOutHelpWidth: () => Math.min(process.stdout.columns || HELP_COLUMNS, HELP_COLUMNS),
      getErrHelpWidth: () => Math.min(process.stderr.columns || HELP_COLUMNS, HELP_COLUMNS),
    })
    .showHelpAfterError('Add --help to see what is accepted.')
    .hook('preAction', (_, command) => useServiceSettings(command))
    .exitOverride();
  const calls = [addDemo, addRelay, addSend, addGateway, addPaste, addControl, addStage, addCtl, addInspect];
  const setUp = [addSetup, addPair, addLayout, addGadget, addDevices, addDoctor, addConfig];
  const measuring = [addAnalyze, addRecord, addProbe, addCalibrate, addExtractAudio];
  for (const [heading, group] of Object.entries({
    'Calls:': calls,
    'Setting up:': setUp,
    'Measuring:': measuring,
  })) {
    program.commandsGroup(heading);
    for (const add of group) add(program);
  }
  program.commandsGroup('Help:').helpCommand(true);

  return program;
}
