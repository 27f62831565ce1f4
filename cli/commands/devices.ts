import type { Command } from 'commander';
import { deviceSpec } from '../../config/settings/specs.js';
import type { ListedDevice } from '../../media/sources/device-names.js';
import { formatMode, type Track } from '../../model/media.js';
import { printable, printableJson } from '../../model/basics/printable.js';

interface Entry {
  /** What to give to the flag. */
  spec: string;
  name: string;
  path: string;
  modes?: string[];
}

const HEADINGS = {
  cameras: 'Cameras (--camera)',
  microphones: 'Microphones (--mic)',
  video_outputs: 'Video outputs (--video-out)',
  audio_outputs: 'Audio outputs (--audio-out)',
};

async function findAll(): Promise<Record<keyof typeof HEADINGS, Entry[]>> {
  const { listVideoNodes, modesOf } = await import('../../media/linux/cameras.js');
  const { listSoundDevices } = await import('../../media/linux/sound-cards.js');
  const { VideoDevice } = await import('../../media/linux/video-device.js');
  const entry = (track: Track, { id, name, path }: ListedDevice): Entry => ({
    spec: deviceSpec(track, id),
    name,
    path,
  });
  const nodes = await listVideoNodes();
  const cameras: Entry[] = [];
  for (const node of nodes.filter(({ captures }) => captures)) {
    const device = await VideoDevice.open(node.path, 'capture');
    const modes = modesOf(device, { width: 1920, height: 1080 }).map(
      (mode) => `${formatMode(mode)} ${mode.format}`,
    );
    await device.close();
    cameras.push({ ...entry('camera', node), modes });
  }
  return {
    cameras,
    microphones: listSoundDevices('capture').map((device) => entry('microphone', device)),
    video_outputs: nodes
      .filter(({ outputs }) => outputs)
      .map((node) => entry('camera', { ...node, id: node.path })),
    audio_outputs: listSoundDevices('playback').map((device) => entry('microphone', device)),
  };
}

export function addDevices(program: Command): void {
  program
    .command('devices')
    .description('List cameras, microphones and outputs.')
    .option('--json', 'print them as JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const found = await findAll();
      if (json) return console.log(printableJson(found));
      for (const [key, entries] of Object.entries(found)) {
        console.log(`${HEADINGS[key as keyof typeof HEADINGS]}${entries.length === 0 ? ': none found' : ''}`);
        for (const { spec, name, path, modes } of entries) {
          const lines = [`"${spec}"`, `${name} (${path})`, ...(modes ? [modes.join(', ')] : [])];
          console.log(`  ${lines.map(printable).join('\n      ')}`);
        }
      }
      console.log('Sources may also be file:PATH, a URL, pipe:PATH, test or none.');
    });
}
