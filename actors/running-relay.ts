// A relay on real parts: outputs, a gRPC listener and, if asked for, a recording.
import type { Address } from '../config/address.js';
import type { SinkSpec } from '../config/specs.js';
import type { AlsaBuffering } from '../gadget/alsa-output.js';
import { audioOutput, videoOutput } from '../gadget/outputs.js';
import { Gadget } from '../gadget/usb/gadget.js';
import { LazyConverter } from '../media/lazy-converter.js';
import { Recorder } from '../media/recorder.js';
import type { Peer } from '../model/link.js';
import type { VideoMode } from '../model/media.js';
import { listen } from '../transport/grpc-listener.js';
import { Closers } from './closers.js';
import type { Offsets } from '../model/offsets.js';
import type { CalibrationStorage } from '../config/calibration-store.js';
import { Relay } from './relay.js';
import type { Surroundings } from './stage.js';

export interface RelayPlan {
  self: Peer;
  listen: Address;
  mode: VideoMode;
  videoOut: SinkSpec;
  audioOut: SinkSpec;
  buffering: AlsaBuffering;
  offsets: Offsets;
  calibration: CalibrationStorage;
  blindHeal?: boolean;
  record: string | undefined;
  gadget: string;
}

export interface RunningRelay {
  relay: Relay;
  address: Address;
  recorder: Recorder | undefined;
  /** Ends the call, closes the outputs and finishes the recording. */
  close(): Promise<void>;
}

/** Either everything starts, or nothing is left running. */
export function startRelay(surroundings: Surroundings, plan: RelayPlan): Promise<RunningRelay> {
  const { log } = surroundings;
  const { mode } = plan;
  return Closers.guard(async (closers) => {
    // The port comes first, so that a second relay touches neither the first one's outputs nor its recording.
    let accepting: Relay | undefined = undefined;
    const listener = await listen(plan.listen, (link) => (accepting ? accepting.accept(link) : link.abort()));
    closers.add(() => listener.close());

    const gadget = new Gadget(plan.gadget);
    const env = { ...surroundings, gadget, buffering: plan.buffering };
    const [video, audio] = [await videoOutput(plan.videoOut, env), await audioOutput(plan.audioOut, env)];
    const [usbVideo, usbAudio] = [plan.videoOut.kind === 'usb', plan.audioOut.kind === 'usb'];
    const converter = new LazyConverter();
    if (usbVideo) {
      gadget.requireFunction('uvc');
      // Any frame may turn out too large for the host's buffer.
      await converter.prepare();
    } else if (usbAudio) {
      gadget.requireFunction('uac');
      const { holdCamera } = await import('../gadget/usb/hold-camera.js');
      closers.add(await holdCamera(gadget, mode, surroundings.clock, log));
    }
    const replug = usbVideo || usbAudio ? () => gadget.replug() : undefined;
    const relay = new Relay(surroundings, { ...plan, video, audio, converter, replug });
    closers.add(() => relay.close());
    await relay.opened;

    const recorder = plan.record === undefined ? undefined : await Recorder.start(plan.record, mode, log);
    if (recorder) {
      closers.add(() => recorder.finish());
      relay.uvc.handoffs$.subscribe((handoff) => recorder.video(handoff));
      relay.uac.handoffs$.subscribe((handoff) => recorder.audio(handoff));
    }
    accepting = relay;
    return { relay, address: listener.address, recorder, close: () => closers.close() };
  });
}
