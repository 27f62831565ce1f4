// Looks at a computer and decides what setup would change. Nothing here writes.
import { clockIsBehind, clockReading } from '../config/stores/calendar.js';
import { SERVICE } from '../config/service.js';
import type { Settings } from '../config/settings/settings.js';
import { UDC_CLASS } from '../gadget/usb/controllers.js';
import type { Capacity } from '../model/measuring/speed.js';
import { findBoard, type Board } from './board.js';
import { planBootConfig } from './boot-config.js';
import { findCaptureSticks } from './capture-sticks.js';
import { enabledUnits, type Change } from './changes.js';
import { hasBrowser, type Entrance } from './first-browser.js';
import { planJoining } from './gateway/join.js';
import type { Enrolment } from './gateway/join-code.js';
import * as installation from './installation.js';
import { legacyGadgets, planBlacklist, planVirtualDevices, VIRTUAL } from './modules.js';
import { planModes } from './plan-modes.js';
import { readRecord } from './record.js';
import type { Root } from './root.js';
import { planSettings, presentSettings, type Wanted } from './service-settings.js';

const ON_THE_NETWORK: Wanted = { listen: '0.0.0.0:50051', http: '0.0.0.0:8443' };
const AS_GADGET: Wanted = { videoOut: 'uvc', audioOut: 'uac', speakerIn: 'uac', hidOut: 'hid' };
const AS_VIRTUAL: Wanted = { videoOut: `v4l2:${VIRTUAL.camera}`, audioOut: `alsa:${VIRTUAL.microphone}` };

export interface Plan {
  found: { board: Board; controllers: string[]; sticks: string[] };
  changes: Change[];
  /** Sentences that the user should read before agreeing. */
  notes: string[];
  /** The units that are to run. */
  units: string[];
  /** What the relay plays into. `other` is outputs of the user's own choice. */
  outputs: 'gadget' | 'virtual' | 'other';
  /** For a gadget: whether it can have a controller now, or has one already. */
  controller: 'free' | 'ours' | 'unavailable';
  /** Where a first browser is to be paired, if one is. */
  invite: Entrance | undefined;
  owner: installation.Owner;
}

function outputsOf({ videoOut, audioOut, speakerIn, hidOut }: Settings): Plan['outputs'] {
  if ([videoOut, audioOut, hidOut].some((sink) => sink?.kind === 'usb') || speakerIn === 'uac')
    return 'gadget';
  return videoOut?.kind === 'device' && videoOut.location === VIRTUAL.camera ? 'virtual' : 'other';
}

function planGadget(
  root: Root,
  { pi }: Board,
  holders: string[],
  { gadget }: Settings,
  notes: string[],
): Change[] {
  const legacy = legacyGadgets(root);
  const blacklist = planBlacklist(root, legacy);
  if (blacklist.length > 0)
    notes.push(
      `${legacy.join(', ')} will no longer load. If you log in through that USB cable, set up another way first.`,
    );
  const overlay = pi ? planBootConfig(root, pi.filters) : [];
  if (pi && overlay.length > 0) notes.push(`A keyboard, disk or hub will not work on ${pi.port}.`);
  if (holders.length > 0 && holders.every((holder) => !['', gadget, ...legacy].includes(holder)))
    notes.push(
      `The controller is in use by "${holders.join('", "')}". Farcam starts once that is taken down.`,
    );
  return [...overlay, ...blacklist];
}

function entranceOf({
  gateway,
  name = 'relay',
  publicUrl,
  http,
  httpCert,
  tls,
}: Settings): Entrance | undefined {
  if (gateway) return { url: gateway, relay: name };
  if (!http) return undefined;
  return publicUrl ? { publicUrl } : { http, httpCert, tls };
}

/**
 * With an `enrolment`, the relay also joins that gateway. With a `capacity`, its modes are fitted to that.
 * Throws if setup cannot succeed, so that it never stops halfway for a reason that could be known.
 */
export function planSetup(root: Root, enrolment?: Enrolment, capacity?: Capacity): Plan {
  const owner = installation.serviceUser(root);
  installation.requireReadableSettings(root, owner);
  readRecord(root);
  const notes: string[] = [];
  const board = findBoard(root);
  const controllers = root.list(UDC_CLASS);
  const { sticks, others } = findCaptureSticks(root);

  const present = presentSettings(root);
  const usb = controllers.length > 0 || board.pi !== undefined || present.get('video-out') === 'uvc';
  const hasFeeds = present.has('feed1') || present.has('feed2');
  const feeds = hasFeeds
    ? []
    : sticks.slice(0, 2).map((path, at) => [`feed${at + 1}`, `v4l2:${path}`] as const);
  if (!hasFeeds && sticks.length === 0)
    notes.push(
      ...others.map(
        (path) =>
          `${path} may be a webcam. If it shows the host's screen, set feed1 = "v4l2:${path}" in ${SERVICE.settings}.`,
      ),
    );
  const wanted = { ...(usb ? AS_GADGET : AS_VIRTUAL), ...Object.fromEntries(feeds), ...ON_THE_NETWORK };
  const joining = enrolment && planJoining(root, enrolment, owner);
  const modes =
    capacity && planModes(capacity, planSettings(root, wanted, joining?.settings).settings, present);
  notes.push(...(modes?.notes ?? []));
  const { changes, settings } = planSettings(root, { ...wanted, ...modes?.wanted }, joining?.settings);
  // The files come before the settings that name them.
  changes.unshift(...(joining?.changes ?? []));

  const outputs = outputsOf(settings);
  const holders = controllers
    .filter((name) => name === (settings.udc ?? name))
    .map((name) => root.text(`${UDC_CLASS}/${name}/function`));
  if (outputs === 'gadget') changes.unshift(...planGadget(root, board, holders, settings, notes));
  if (outputs === 'virtual') changes.unshift(...planVirtualDevices(root));
  if (outputs === 'virtual' && !usb)
    notes.push(
      'With no USB device controller, the camera and microphone are virtual: they appear on this computer.',
    );

  const inStages = enabledUnits(root).some((unit) => unit.startsWith('farcam-stage@epoch-clock'));
  if (inStages) notes.push(`The relay runs as stages here, so ${installation.RELAY_UNIT} is left alone.`);
  const units = [
    ...(outputs === 'gadget' ? [installation.GADGET_UNIT] : []),
    ...(inStages ? [] : [installation.RELAY_UNIT]),
  ];
  changes.push(...units.flatMap((unit) => installation.planEnabling(root, unit)));

  // Joining a gateway always makes a new link, since a browser that is paired already knows nothing of that gateway.
  const needsBrowser = enrolment !== undefined || !hasBrowser(root);
  if (needsBrowser && clockIsBehind())
    notes.push(`${clockReading()} A link would expire when it is set, so run setup again then to get one.`);
  return {
    found: { board, controllers, sticks },
    changes,
    notes,
    units,
    outputs,
    controller: holders.includes(settings.gadget) ? 'ours' : holders.includes('') ? 'free' : 'unavailable',
    invite: needsBrowser && !clockIsBehind() ? entranceOf(settings) : undefined,
    owner,
  };
}
