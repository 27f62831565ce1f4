// The real devices behind the relay's speaker, feeds and hid stages.
import type { KeyboardStorage } from '../../../config/stores/host-keyboard-store.js';
import type { SinkSpec } from '../../../config/settings/specs.js';
import { DESKTOP_KEYBOARD, desktopHid } from '../../../gadget/desktop-hid.js';
import { GadgetHid, pipeHid } from '../../../gadget/hid-output.js';
import { powerUnit } from '../../../gadget/power-unit.js';
import type { Gadget } from '../../../gadget/usb/gadget.js';
import { LazyConverter } from '../../../media/picture/lazy-converter.js';
import { SystemSources } from '../../../media/sources/system-sources.js';
import type { Clock } from '../../../model/clock.js';
import type { VideoMode } from '../../../model/media.js';
import type { Closers } from '../../runtime/closers.js';
import type { RelayOptions } from '../relay.js';
import type { FeedDevice } from './feeds-stage.js';
import { HostLayout } from './input/host-layout.js';
import type { HidOptions } from './hid-stage.js';

export interface SeatPlan {
  speakerIn?: string | undefined;
  feed1?: string | undefined;
  feed2?: string | undefined;
  feedMode: VideoMode;
  powerUnit?: string | undefined;
  hidOut?: SinkSpec | undefined;
  pasteRate: number;
  hostKeyboard?: KeyboardStorage | undefined;
  arrangements?: HidOptions['arrangements'];
}

export function seatPorts(
  plan: SeatPlan,
  gadget: Gadget,
  clock: Clock,
  closers: Closers,
): Pick<RelayOptions, 'speaker' | 'feeds' | 'hid'> {
  const { speakerIn = 'none', feed1 = 'none', feed2 = 'none', feedMode: mode, hidOut, pasteRate } = plan;
  const sources = new SystemSources(clock, true);
  closers.add(() => sources.close());

  async function speaker() {
    if (speakerIn !== 'uac') return sources.openMicrophone(speakerIn);
    gadget.requireSpeaker();
    const { gadgetCard } = await import('../../../gadget/usb/uac-output.js');
    return sources.openMicrophone(`alsa:hw:${gadgetCard(gadget)},0`);
  }

  function hidOutput(sink: SinkSpec) {
    if (sink.kind === 'usb') return new GadgetHid(gadget, mode);
    if (sink.kind === 'desktop') return desktopHid(sources.desktop, mode);
    return sink.kind === 'pipe' ? pipeHid(sink.location) : undefined;
  }

  const feed = (spec: string): FeedDevice => ({
    check: () => sources.check('camera', spec),
    open: () => sources.openCamera(spec, { capture: mode, output: mode }),
    converter: new LazyConverter(),
  });
  const devices = {
    ...(feed1 !== 'none' && { 'feed-1': feed(feed1) }),
    ...(feed2 !== 'none' && { 'feed-2': feed(feed2) }),
  };
  const power = plan.powerUnit && plan.powerUnit !== 'none' ? powerUnit(plan.powerUnit) : undefined;
  const output = hidOut && hidOutput(hidOut);
  // The stand-in's layout is known, and a real host's setting is left as it is.
  const layout = () =>
    hidOut?.kind === 'desktop'
      ? new HostLayout(undefined, DESKTOP_KEYBOARD)
      : new HostLayout(plan.hostKeyboard);
  return {
    speaker: speakerIn === 'none' ? undefined : speaker,
    feeds: Object.keys(devices).length > 0 ? { mode, devices, power } : undefined,
    hid: output && { output, pasteRate, screen: mode, layout: layout(), arrangements: plan.arrangements },
  };
}
