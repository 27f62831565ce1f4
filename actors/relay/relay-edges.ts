// The streams between the relay's stages.
import { BehaviorSubject, Subject } from 'rxjs';
import type { Diagnosis } from '../../machines/relay/diagnosis.js';
import type { ClientReport, Reception } from '../../model/link.js';
import type { Handoff, Packet, Sound, VideoMode } from '../../model/media.js';
import type { HostSource, Leases } from '../../model/seat.js';
import { playoutStreams } from '../playout/playout-edges.js';
import { edge } from '../runtime/assembly.js';

type Stamps = Pick<Packet, 'capturedUs' | 'enqueuedUs'>;

/** A bundle that will play, without its media. Only `receivedUs` is on the relay's clock. */
export interface BundleTiming {
  video: Stamps | undefined;
  audio: (Stamps & { endUs: number })[];
  sentUs: number;
  receivedUs: number;
}

export type CallEvent =
  | { type: 'began' }
  | { type: 'ended'; lost: boolean }
  | { type: 'report'; report: ClientReport }
  | ({ type: 'bundle' } & BundleTiming);

/** PCM or a JPEG from the host, stamped on the relay's clock. */
export type HostMedia = Sound & { source: HostSource };

export const relayStreams = (mode: VideoMode) => ({
  ...playoutStreams(mode),
  call$: new Subject<CallEvent>(),
  hostSound$: new Subject<HostMedia>(),
  hostFrames$: new Subject<HostMedia>(),
  leases$: new BehaviorSubject<Leases>({}),
  recordingLeases$: new BehaviorSubject<Leases>({}),
  /** The pointer's position, from 0 to 1 across and down the host's screen. */
  pointer$: new Subject<{ cx: number; cy: number; atUs: number }>(),
  healing$: new BehaviorSubject<Diagnosis & { blindUs: number; played?: Omit<Reception, 'loss_percent'> }>({
    health: 'starting',
    reason: 'Waiting for a client.',
    blindUs: 0,
  }),
});

export type RelayStreams = ReturnType<typeof relayStreams>;

/** `recording` says whether the healer needs what was handed over, or only when. */
export function relayEdges(streams: RelayStreams, recording: () => boolean) {
  const state = { retained: () => true };
  const handoffs = {
    batched: true,
    slim: (handoff: Handoff) => (recording() ? handoff : { ...handoff, data: new Uint8Array(0) }),
  };
  return {
    video: edge(streams.video$, 'epoch-clock', ['uvc-sink'], { frames: true }),
    'camera-off': edge(streams.cameraOff$, 'epoch-clock', ['uvc-sink']),
    audio: edge(streams.audio$, 'epoch-clock', ['uac-sink']),
    call: edge(streams.call$, 'epoch-clock', ['healer'], { batched: true }),
    'video-handoffs': edge(streams.videoHandoffs$, 'uvc-sink', ['healer', 'epoch-clock'], {
      ...handoffs,
      frames: true,
    }),
    'audio-handoffs': edge(streams.audioHandoffs$, 'uac-sink', ['healer', 'epoch-clock'], handoffs),
    restart: edge(streams.restart$, 'healer', ['uvc-sink', 'uac-sink']),
    'video-demand': edge(streams.videoDemand$, 'uvc-sink', ['epoch-clock'], state),
    'audio-demand': edge(streams.audioDemand$, 'uac-sink', ['epoch-clock'], state),
    quiet: edge(streams.quiet$, 'uac-sink', ['epoch-clock'], state),
    decoding: edge(streams.decoding$, 'uvc-sink', ['epoch-clock'], state),
    'host-sound': edge(streams.hostSound$, 'speaker', ['epoch-clock']),
    'host-frames': edge(streams.hostFrames$, 'feeds', ['epoch-clock', 'healer'], { frames: true }),
    leases: edge(streams.leases$, 'epoch-clock', ['speaker', 'feeds'], state),
    'recording-leases': edge(streams.recordingLeases$, 'healer', ['feeds'], state),
    pointer: edge(streams.pointer$, 'hid', ['healer'], { batched: true }),
    healing: edge(streams.healing$, 'healer', ['epoch-clock'], state),
  };
}
