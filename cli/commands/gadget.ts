import { createHash } from 'node:crypto';
import { hostname, release } from 'node:os';
import type { Command } from 'commander';
import { RATES, SIZES } from '../../gadget/usb/blueprint.js';
import { likelyController, listControllers } from '../../gadget/usb/controllers.js';
import { modesOf, readDescriptors } from '../../gadget/usb/descriptors.js';
import { endpointsOf, miceFor } from '../../gadget/usb/endpoints.js';
import { fittingPacketBytes, largestFifo } from '../../gadget/usb/fifos.js';
import { Gadget } from '../../gadget/usb/gadget.js';
import { attribute } from '../../config/sysfs.js';
import { currentArchitecture } from '../../media/linux/abi.js';
import { UsageError } from '../../model/errors.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import { keyValueLines } from '../print/key-values.js';
import { withSettings } from '../options.js';

/** The same on every boot, so that a host keeps its choice of this camera. It does not reveal the machine's id. */
const serialNumber = (): string =>
  createHash('sha256')
    .update(`farcam ${attribute('/etc/machine-id') || hostname()}`)
    .digest('hex')
    .slice(0, 16);

function requireOffered(mode: VideoMode): void {
  const sizes = SIZES.map(({ width, height }) => `${width}x${height}`);
  if (sizes.includes(`${mode.width}x${mode.height}`) && RATES.some((fps) => fps === mode.fps)) return;
  throw new UsageError(
    `The gadget has no mode ${formatMode(mode)}. It offers ${sizes.join(', ')} at ${RATES.join(', ')} fps.`,
  );
}

/** A packet that fits no FIFO would give a black picture, so it is made smaller. */
function packetBytesFor(controller: string, wanted: number): number {
  const bytes = fittingPacketBytes(wanted, largestFifo(controller));
  if (bytes < wanted)
    console.error(`${controller} cannot send ${wanted}-byte packets, so they have ${bytes}.`);
  return bytes;
}

function describe(gadget: Gadget) {
  const controller = listControllers().find(({ name }) => name === gadget.controller);
  const camera = gadget.functions.find((name) => name.startsWith('uvc'));
  return {
    gadget: gadget.name,
    state: controller ? 'up' : gadget.exists ? 'unbound' : 'down',
    ...(controller && {
      controller: controller.name,
      host: controller.state,
      speed: controller.speed,
      functions: gadget.functions,
      devices: [...gadget.devices('video4linux'), ...gadget.devices('sound')],
      modes: camera ? modesOf(readDescriptors(`${gadget.path}/functions/${camera}`)).map(formatMode) : [],
    }),
  };
}

export function addGadget(program: Command): void {
  const parent = program.command('gadget').description('Make this computer a USB camera and microphone.');
  const print = (gadget: Gadget, { json }: { json?: boolean }): void =>
    console.log(
      json ? JSON.stringify(describe(gadget), null, 2) : keyValueLines(describe(gadget)).join('\n'),
    );
  const subcommand = (name: string, help: string) =>
    parent.command(name).description(help).option('--json', 'print JSON');

  const up = subcommand('up', 'build the gadget and bind it; needs root');
  const readUp = withSettings(up, [
    'gadget',
    'udc',
    'uac',
    'mode',
    'usbPacketBytes',
    'usbLabel',
    'usbMouse',
    'speakerIn',
    'hidOut',
  ]);
  up.action(async () => {
    const { gadget: name, udc, uac, mode, usbPacketBytes, usbLabel, usbMouse, speakerIn, hidOut } = readUp();
    currentArchitecture();
    requireOffered(mode);
    const gadget = new Gadget(name);
    const controller = likelyController(gadget, udc);
    const speaker = speakerIn === 'uac';
    const plan = {
      mode,
      uac,
      packetBytes: packetBytesFor(controller, Number(usbPacketBytes)),
      label: usbLabel,
      serial: serialNumber(),
      speaker,
      hid: hidOut?.kind === 'usb',
      mice: miceFor(usbMouse, speaker, release(), endpointsOf(controller)),
    };
    if (!(await gadget.up(plan, udc))) {
      console.error(
        'The gadget is already up, and was left as it is. To change it, run "farcam gadget down" first.',
      );
    }
    print(gadget, up.opts());
  });

  const down = subcommand('down', 'unbind the gadget and remove it; needs root');
  const readDown = withSettings(down, ['gadget']);
  down.action(async () => {
    const gadget = new Gadget(readDown().gadget);
    await gadget.down();
    print(gadget, down.opts());
  });

  const status = subcommand('status', 'show what the kernel has');
  const readStatus = withSettings(status, ['gadget']);
  status.action(() => print(new Gadget(readStatus().gadget), status.opts()));
}
