// A relay on real parts: outputs, listeners and recordings.
import { isLoopback, type Address } from '../../config/net/address.js';
import type { PairingStore } from '../../config/stores/pairing-store.js';
import type { SinkSpec } from '../../config/settings/specs.js';
import type { AlsaBuffering } from '../../gadget/alsa-output.js';
import { audioOutput, videoOutput } from '../../gadget/outputs.js';
import { Gadget } from '../../gadget/usb/gadget.js';
import { LazyConverter } from '../../media/picture/lazy-converter.js';
import { Slates } from '../../media/picture/slates.js';
import { DECODABLE, loadDecoders, loadHostEncoders } from '../../media/system-codecs.js';
import type { Decoders } from '../../model/codecs.js';
import { UDP } from '../../model/paths/datagrams.js';
import type { LinkToClient } from '../../model/link.js';
import type { Log, Surroundings } from '../../model/ports.js';
import type { SeatToClient } from '../../model/seat.js';
import type { Callers } from '../../transport/grpc/listener.js';
import type { Broker } from '../../transport/nats/broker.js';
import type { PeerOptions } from '../../transport/webrtc/peer.js';
import { Closers } from '../runtime/closers.js';
import { callSession } from './session/page-briefing.js';
import { Recordings, type RecordingsOptions } from './recording/recordings.js';
import { Relay, type RelayOptions } from './relay.js';
import { seatPorts, type SeatPlan } from './seat/seat-ports.js';

export interface RelayPlan
  extends
    SeatPlan,
    Pick<RelayOptions, 'self' | 'only' | 'mode' | 'offsets' | 'calibration' | 'blindHeal' | 'Probe'> {
  /** Where calls come from: a port, which admits `callers`, and a broker. */
  listen: Address | undefined;
  callers: Callers;
  broker?: Broker | undefined;
  /** Paired callers also come through gateways on this broker. Their tunnels are encrypted whether or not it is. */
  tunnels?: { broker: Broker; store: PairingStore } | undefined;
  /** Without it, media comes only by TCP. The port's default is the number of the one that is listened on. */
  udp?: Omit<PeerOptions, 'log'> | undefined;
  videoOut: SinkSpec | undefined;
  audioOut: SinkSpec | undefined;
  buffering: AlsaBuffering;
  /** The path of the picture that the host sees with no caller. */
  slate?: string | undefined;
  /** A recording to start at once. */
  record: string | undefined;
  recordings: Omit<RecordingsOptions, 'mode'>;
  gadget: string;
  /** Where this computer's measured speed may be. */
  stateDir?: string | undefined;
}

export interface RunningRelay {
  relay: Relay;
  address: Address | undefined;
  recordings: Recordings | undefined;
  /** Ends the call, closes the outputs and finishes the recording. */
  close(): Promise<void>;
}

/** Either everything starts, or nothing is left running. */
export function startRelay(surroundings: Surroundings, plan: RelayPlan): Promise<RunningRelay> {
  const runs = (stage: string): boolean => plan.only?.includes(stage) ?? true;
  return Closers.guard(async (closers) => {
    // The port comes first, so that a second relay touches neither the first one's outputs nor its recording.
    let accepting: Relay | undefined = undefined;
    const accept = (link: LinkToClient) => (accepting ? accepting.accept(link) : link.abort());
    const acceptSeat = (link: SeatToClient) => (accepting ? accepting.acceptSeat(link) : link.abort());
    const listener =
      plan.listen && runs('epoch-clock')
        ? await (
            await import('../../transport/grpc/listener.js')
          ).listen(plan.listen, plan.callers, { call: accept, seat: acceptSeat }, surroundings)
        : undefined;
    closers.add(() => listener?.close());

    // UDP carries only compressed media.
    const udp = DECODABLE.length > 0 && runs('epoch-clock') ? plan.udp : undefined;
    const answerOffer =
      udp &&
      (await import('../../transport/webrtc/answer-offer.js')).offerAnswerer(surroundings, {
        ...udp,
        port: udp.port ?? listener?.address.port,
      });

    const mode = () => relay.factsOf('uvc-sink')?.mode ?? plan.mode;
    const recordings = runs('healer')
      ? new Recordings(surroundings, {
          ...plan.recordings,
          mode,
          feedMode: (feed) => relay.notices()[feed] && relay.factsOf('feeds')?.mode,
        })
      : undefined;
    closers.add(() => recordings?.close());
    const relay: Relay = new Relay(surroundings, {
      ...plan,
      ...seatPorts(plan, new Gadget(plan.gadget), surroundings.clock, closers),
      ...(await openOutputs(surroundings, plan, runs, closers)),
      self: {
        ...plan.self,
        capabilities: udp ? [...DECODABLE, UDP] : DECODABLE,
      },
      answerOffer,
      decoders: () => decodersOf(plan, surroundings.log),
      encoders: DECODABLE.length > 0 ? () => loadHostEncoders(surroundings.log) : undefined,
      recordings,
    });
    closers.add(() => relay.close());
    await relay.opened;
    if (plan.record !== undefined) await recordings?.startWithRelay(plan.record);

    // A call on a network can turn to compression at any moment, and loading then would add to the break.
    if (udp && !isLoopback(udp.bindAddress ?? '')) await loadDecoders(surroundings.log).catch(() => {});

    accepting = relay;
    if (plan.broker?.confidential && runs('epoch-clock')) {
      const calls = (await import('../../transport/nats/nats-call.js')).natsListener(
        plan.broker,
        plan.self.name,
        accept,
      );
      closers.add(() => calls.unsubscribe());
    }
    if (plan.tunnels && runs('epoch-clock')) {
      const { TunnelListener } = await import('../../transport/tunnel/listener.js');
      const tunnels = new TunnelListener(surroundings, {
        ...plan.tunnels,
        name: plan.self.name,
        accept: {
          call: accept,
          seat: acceptSeat,
          session: (identity) => callSession(relay, identity, plan.udp?.iceServers ?? []),
          slate: () => relay.uvc?.['slate'],
        },
      });
      closers.add(() => tunnels.close());
    }
    return { relay, address: listener?.address, recordings, close: () => closers.close() };
  });
}

async function decodersOf({ stateDir }: RelayPlan, log: Log): Promise<Decoders> {
  const [decoders, { withExpectedDecodeCost }] = await Promise.all([
    loadDecoders(log),
    import('./timing/expected-decode-cost.js'),
  ]);
  return stateDir === undefined ? decoders : withExpectedDecodeCost(decoders, stateDir, log);
}

async function openOutputs(
  surroundings: Surroundings,
  plan: RelayPlan,
  runs: (stage: string) => boolean,
  closers: Closers,
) {
  const { videoOut, audioOut } = plan;
  const gadget = new Gadget(plan.gadget);
  const env = { ...surroundings, gadget, buffering: plan.buffering };
  // Only a process that shows the slate needs its file.
  const loadSlates = () => Slates.load(plan.slate, plan.mode, surroundings.log);
  const slates = runs('uvc-sink') ? await loadSlates() : undefined;
  const video = videoOut && runs('uvc-sink') ? await videoOutput(videoOut, env) : undefined;
  const audio = audioOut && runs('uac-sink') ? await audioOutput(audioOut, env) : undefined;
  const usbVideo = videoOut?.kind === 'usb';
  const usbAudio = audioOut?.kind === 'usb';
  const converter = new LazyConverter();
  if (video && usbVideo) {
    gadget.requireFunction('uvc');
    // Any frame may turn out too large for the host's buffer.
    await converter.prepare();
  } else if (audio && usbAudio && videoOut && !usbVideo) {
    gadget.requireFunction('uac');
    const { holdCamera } = await import('../../gadget/usb/hold-camera.js');
    closers.add(await holdCamera(gadget, plan.mode, slates ?? (await loadSlates()), surroundings));
  }
  return {
    video,
    audio,
    converter,
    slates,
    replug: usbVideo || usbAudio ? () => gadget.replug() : undefined,
  };
}
