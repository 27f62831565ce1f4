// A PulseAudio daemon of the test's own, with no hardware. Firefox runs no audio at all without one.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { needPackages } from '../need-packages.js';
import { start } from '../processes.js';
import { temporaryFolder, until } from '../suite.js';

const FORMAT = 'format=s16le rate=48000 channels=2';

/**
 * Returns the variables that lead a program to it. What is played to the sink `room` is heard by the default
 * microphone. What a browser plays can be recorded from `speakers.monitor`.
 */
export async function startPulseAudio() {
  needPackages('pulseaudio', 'pulseaudio-utils');
  const home = temporaryFolder();
  const socket = join(home, 'socket');
  const script = [
    // Otherwise an idle sink works two seconds ahead, and a new stream waits for that.
    `load-module module-null-sink sink_name=speakers norewinds=1 ${FORMAT}`,
    `load-module module-null-sink sink_name=room norewinds=1 ${FORMAT}`,
    'load-module module-remap-source source_name=microphone master=room.monitor',
    'set-default-sink speakers',
    'set-default-source microphone',
    `load-module module-native-protocol-unix auth-anonymous=1 socket=${socket}`,
  ];
  writeFileSync(join(home, 'script'), script.join('\n'));
  const env = { PATH: process.env.PATH, HOME: home, XDG_RUNTIME_DIR: home, PULSE_SERVER: `unix:${socket}` };
  const flags = ['-n', '--exit-idle-time=-1', '--use-pid-file=no', '--disable-shm', '--realtime=no'];
  const daemon = start('pulseaudio', [...flags, `--file=${join(home, 'script')}`], { env });
  await until(
    () => `PulseAudio:\n${daemon.stderr}`,
    () => existsSync(socket),
  );
  return env;
}
