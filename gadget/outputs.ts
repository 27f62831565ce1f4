// Makes the output that a sink's text names. The Linux bindings are loaded only for a device.
import type { SinkSpec } from '../config/specs.js';
import { loadPipeTuning } from '../media/fifo.js';
import type { AudioOutput, Log, VideoOutput } from '../model/ports.js';
import type { AlsaBuffering } from './alsa-output.js';
import { PipeOutput } from './pipe-output.js';

/** Takes everything on time, so that a recording and the figures are as they would be with a device. */
const NOWHERE: VideoOutput & AudioOutput = {
  blockUs: 5000,
  open: () => Promise.resolve(),
  position: () => undefined,
  write: () => 'written',
  close: () => Promise.resolve(),
};

export async function videoOutput(spec: SinkSpec, log: Log): Promise<VideoOutput> {
  if (spec.kind === 'none') return NOWHERE;
  if (spec.kind === 'pipe') return new PipeOutput(spec.location, await loadPipeTuning());
  return new (await import('./loopback-output.js')).LoopbackOutput(spec.location, log);
}

export async function audioOutput(spec: SinkSpec, buffering: AlsaBuffering): Promise<AudioOutput> {
  if (spec.kind === 'none') return NOWHERE;
  if (spec.kind === 'pipe') return new PipeOutput(spec.location);
  return new (await import('./alsa-output.js')).AlsaOutput(spec.location, buffering);
}
