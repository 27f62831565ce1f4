// Makes the output that a sink's text names. The Linux bindings are loaded only for a device.
import type { SinkSpec } from '../config/settings/specs.js';
import { loadPipeTuning } from '../media/fifo.js';
import type { Clock } from '../model/clock.js';
import type { AudioOutput, Log, VideoOutput } from '../model/ports.js';
import type { AlsaBuffering } from './alsa-output.js';
import { PipeOutput } from './pipe-output.js';
import type { Gadget } from './usb/gadget.js';

export interface OutputEnv {
  clock: Clock;
  log: Log;
  gadget: Gadget;
  buffering: AlsaBuffering;
}

/** Takes everything on time, so that a recording and the figures are as they would be with a device. */
const NOWHERE: VideoOutput & AudioOutput = {
  blockUs: 5000,
  maxBlockUs: 10_000,
  open: () => Promise.resolve(),
  position: () => undefined,
  write: () => 'written',
  close: () => Promise.resolve(),
};

export async function videoOutput(spec: SinkSpec, { gadget, log, clock }: OutputEnv): Promise<VideoOutput> {
  switch (spec.kind) {
    case 'none':
    case 'desktop':
      return NOWHERE;
    case 'pipe':
      return new PipeOutput(spec.location, await loadPipeTuning());
    case 'device':
      return new (await import('./loopback-output.js')).LoopbackOutput(spec.location, log);
    case 'display':
      return new (await import('./display-output.js')).DisplayOutput(spec.location, clock);
    case 'usb':
      return new (await import('./usb/uvc-output.js')).UvcOutput(gadget, log);
  }
}

export async function audioOutput(
  spec: SinkSpec,
  { gadget, buffering, clock }: OutputEnv,
): Promise<AudioOutput> {
  switch (spec.kind) {
    case 'none':
    case 'desktop':
    case 'display':
      return NOWHERE;
    case 'pipe':
      return new PipeOutput(spec.location);
    case 'device':
      return new (await import('./alsa-output.js')).AlsaOutput(spec.location, buffering);
    case 'usb':
      return new (await import('./usb/uac-output.js')).UacOutput(gadget, buffering, clock);
  }
}
