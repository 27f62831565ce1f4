import { DeviceMissingError } from '../../model/errors.js';
import { attribute, entries } from '../../config/sysfs.js';

export const UDC_CLASS = '/sys/class/udc';

export interface Controller {
  name: string;
  /** The gadget or legacy driver that holds it; empty when it is free. */
  heldBy: string;
  state: string;
  speed: string;
}

export const listControllers = (): Controller[] =>
  entries(UDC_CLASS).map((name) => ({
    name,
    heldBy: attribute(`${UDC_CLASS}/${name}/function`),
    state: attribute(`${UDC_CLASS}/${name}/state`),
    speed: attribute(`${UDC_CLASS}/${name}/current_speed`),
  }));

/** The wanted controller, or else the first free one. One that is in use is never taken from its holder. */
export function freeController(controllers: readonly Controller[], wanted: string | undefined): Controller {
  if (controllers.length === 0) {
    throw new DeviceMissingError(
      'This computer has no USB device controller. On a Raspberry Pi, add "dtoverlay=dwc2,dr_mode=peripheral" ' +
        'to /boot/firmware/config.txt and reboot. Most PCs have none.',
    );
  }
  const candidates = controllers.filter(({ name }) => wanted === undefined || name === wanted);
  const [first] = candidates;
  if (!first) {
    const names = controllers.map(({ name }) => name).join(', ');
    throw new DeviceMissingError(
      `There is no USB device controller "${wanted}". Give --udc one of: ${names}.`,
    );
  }
  const free = candidates.find(({ heldBy }) => heldBy === '');
  if (free) return free;
  const fix = first.heldBy.startsWith('g_') ? `Run "modprobe -r ${first.heldBy}"` : 'Take that gadget down';
  throw new DeviceMissingError(
    `The USB controller ${first.name} is in use by "${first.heldBy}". ${fix} first.`,
  );
}

/** The controller that a gadget is bound to, or would be. */
export function likelyController(gadget: { controller: string }, wanted: string | undefined): string {
  const controllers = listControllers();
  const free = controllers.find(({ heldBy }) => heldBy === '') ?? controllers[0];
  return gadget.controller || wanted || (free?.name ?? 'the controller');
}
