import { attribute } from '../../config/sysfs.js';
import { pickDevice, type ListedDevice } from '../sources/device-names.js';
import { PcmDevice, type Direction } from './pcm-device.js';

/** A card's number changes with the order of plugging in. Its id comes from its name, and does not. */
export function listSoundDevices(direction: Direction): ListedDevice[] {
  const cards = [...attribute('/proc/asound/cards').matchAll(/^ *(\d+) \[(\S+) *\]: .*? - (.*)$/gm)];
  return [...attribute('/proc/asound/pcm').matchAll(/^(\d+)-(\d+): .*? : (.*?) : (.*)$/gm)].flatMap(
    ([, card, number, name, streams]) => {
      const [, , id, cardName] = cards.find((each) => Number(each[1]) === Number(card)) ?? [];
      if (!id || !streams?.includes(direction)) return [];
      const device = Number(number);
      return {
        id: `hw:CARD=${id},DEV=${device}`,
        name: `${cardName}, ${name}`,
        path: `hw:${Number(card)},${device}`,
      };
    },
  );
}

/** The ALSA name for `wanted`: a name of ALSA's own, part of a card's name, or empty for the default. */
export async function findMicrophone(wanted: string): Promise<string> {
  const name = wanted || 'default';
  if (!(await PcmDevice.exists(name, 'capture'))) {
    return pickDevice('microphone', listSoundDevices('capture'), wanted).id;
  }
  const [, plugin, card, device = '0', subdevice] =
    /^(hw|plughw):(\d+)(?:,(\d+))?(?:,(\d+))?$/.exec(name) ?? [];
  const id = card && attribute(`/proc/asound/card${card}/id`);
  return id ? `${plugin}:CARD=${id},DEV=${device}${subdevice ? `,SUBDEV=${subdevice}` : ''}` : name;
}
