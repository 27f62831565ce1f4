import { Command } from 'commander';
import { scrub } from '../config/secrets.js';
import { addAnalyze } from './analyze.js';
import { BUILD } from './build.js';
import { addCalibrate } from './calibrate.js';
import { addConfig } from './config.js';
import { addCtl } from './ctl.js';
import { addDemo } from './demo.js';
import { addDevices } from './devices.js';
import { addDoctor } from './doctor.js';
import { addExtractAudio } from './extract-audio.js';
import { addGadget } from './gadget.js';
import { addGateway } from './gateway.js';
import { addControl } from './control.js';
import { addPaste } from './paste.js';
import { addInspect } from './inspect.js';
import { addLayout } from './layout.js';
import { addPair } from './pair.js';
import { addProbe } from './probe.js';
import { addRecord } from './record.js';
import { addRelay } from './relay.js';
import { addSend } from './send.js';
import { useServiceSettings } from './service-settings.js';
import { addSetup } from './setup.js';
import { addStage } from './stage.js';

/** Help is wrapped to this, or to a narrower terminal. */
const HELP_COLUMNS = 100;

/** Any message may quote an argument, and any argument may be a URL with a password. */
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
