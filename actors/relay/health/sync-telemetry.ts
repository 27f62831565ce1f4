// The relay's own evidence of timing. Every skew is positive when audio is late.
import type { TimingEvidence } from '../../../machines/relay/blind-healing.js';
import type { Clock } from '../../../model/clock.js';
import type { ClientReport } from '../../../model/link.js';
import type { Handoff } from '../../../model/media.js';
import { ms, percentile } from '../../../model/basics/numbers.js';
import { SlidingWindow } from '../../runtime/sliding-window.js';
import type { BundleTiming, CallEvent } from '../relay-edges.js';

const WINDOW_SAMPLES = 300;
/** Sound handed over longer ago than this says nothing about the frame being shown. */
const PAIRING_US = 100_000;

/** The newest samples of one measure, in a ring. */
class Window {
  private readonly samplesUs: number[] = [];
  private newest = -1;

  add(us: number): void {
    this.newest = (this.newest + 1) % WINDOW_SAMPLES;
    this.samplesUs[this.newest] = us;
  }

  get size(): number {
    return this.samplesUs.length;
  }

  get latest(): number | null {
    return ms(this.samplesUs[this.newest]);
  }

  get p95(): number | null {
    return ms(percentile(this.samplesUs, 0.95));
  }

  get median(): number | null {
    return ms(percentile(this.samplesUs, 0.5));
  }

  get absoluteP95(): number | null {
    return ms(percentile(this.samplesUs.map(Math.abs), 0.95));
  }
}

interface Arrival {
  capturedUs: number;
  enqueuedUs: number;
  receivedUs: number;
}

type First = 'bundle' | 'camera_packet' | 'microphone_packet' | 'uvc_write' | 'uac_write';

/** Everything measured in one call. */
class CallTiming {
  readonly captureSkew = new Window();
  readonly sendSkew = new Window();
  readonly receiveSkew = new Window();
  readonly handoffSkew = new Window();
  readonly presentedSkew = new Window();
  readonly lag = new Window();
  readonly video = { queueAge: new Window(), late: new Window() };
  readonly audio = { queueAge: new Window(), late: new Window() };
  readonly arrived: { video?: Arrival; audio?: Arrival } = {};
  readonly firstUs: Partial<Record<First, number>> = {};
  sounding: { atUs: number; lateUs: number; lagUs: number } | undefined;
  report: ClientReport | undefined;

  constructor(readonly beganUs: number) {}
}

export class SyncTelemetry {
  private call: CallTiming;
  private readonly frames = new SlidingWindow(2_000_000);

  constructor(private readonly clock: Clock) {
    this.call = new CallTiming(clock.nowUs());
  }

  get report(): ClientReport | undefined {
    return this.call.report;
  }

  follow(event: CallEvent): void {
    if (event.type === 'began') this.call = new CallTiming(this.clock.nowUs());
    if (event.type === 'report') this.call.report = event.report;
    if (event.type === 'bundle') this.received(event);
  }

  audioHandedOver({ atUs, live }: Handoff): void {
    if (!live) return;
    const { call } = this;
    call.firstUs.uac_write ??= this.clock.nowUs();
    call.sounding = { atUs, lateUs: atUs - live.dueUs, lagUs: atUs - live.capturedUs };
    call.audio.late.add(call.sounding.lateUs);
    if (this.frames.isEmpty(atUs)) call.lag.add(call.sounding.lagUs);
  }

  videoHandedOver({ atUs, live }: Handoff): void {
    if (!live) return;
    const { call } = this;
    const lateUs = atUs - live.dueUs;
    const lagUs = atUs - live.capturedUs;
    call.firstUs.uvc_write ??= atUs;
    call.video.late.add(lateUs);
    call.lag.add(lagUs);
    this.frames.add(atUs);
    if (!call.sounding || atUs - call.sounding.atUs > PAIRING_US) return;
    // Each kind is compared with its own due time, so that calibration offsets cancel out.
    call.handoffSkew.add(call.sounding.lateUs - lateUs);
    call.presentedSkew.add(call.sounding.lagUs - lagUs);
  }

  headline() {
    const { lag, handoffSkew } = this.call;
    return {
      delay_ms: lag.latest,
      skew_ms: handoffSkew.latest,
      fps: this.frames.perSecond(this.clock.nowUs()),
    };
  }

  evidence(): TimingEvidence {
    const { sendSkew, receiveSkew, handoffSkew, video, audio } = this.call;
    return {
      samples: Math.min(sendSkew.size, handoffSkew.size),
      handoffSkewMs: handoffSkew.median ?? 0,
      p95Ms: {
        'client send skew': sendSkew.absoluteP95 ?? 0,
        'relay receive skew': receiveSkew.absoluteP95 ?? 0,
        'client queue age': Math.max(video.queueAge.p95 ?? 0, audio.queueAge.p95 ?? 0),
        'sink lateness': Math.max(video.late.p95 ?? 0, audio.late.p95 ?? 0),
        'sink hand-off skew': handoffSkew.absoluteP95 ?? 0,
      },
    };
  }

  lag() {
    return { planner_live_lag_ms: this.call.lag.latest, planner_skew_ms: this.call.presentedSkew.latest };
  }

  windows() {
    const { captureSkew, sendSkew, receiveSkew, handoffSkew, video, audio, arrived } = this.call;
    const ago = (arrival?: Arrival): number | null => ms(arrival && this.clock.nowUs() - arrival.receivedUs);
    return {
      planner_client_capture_skew_ms: captureSkew.latest,
      planner_client_send_skew_ms: sendSkew.latest,
      planner_server_receive_skew_ms: receiveSkew.latest,
      planner_camera_client_queue_age_ms: video.queueAge.latest,
      planner_microphone_client_queue_age_ms: audio.queueAge.latest,
      planner_camera_server_receive_age_ms: ago(arrived.video),
      planner_microphone_server_receive_age_ms: ago(arrived.audio),
      planner_client_capture_abs_skew_p95_ms: captureSkew.absoluteP95,
      planner_client_send_abs_skew_p95_ms: sendSkew.absoluteP95,
      planner_server_receive_abs_skew_p95_ms: receiveSkew.absoluteP95,
      planner_camera_client_queue_age_p95_ms: video.queueAge.p95,
      planner_microphone_client_queue_age_p95_ms: audio.queueAge.p95,
      planner_sink_handoff_skew_ms: handoffSkew.latest,
      planner_sink_handoff_abs_skew_p95_ms: handoffSkew.absoluteP95,
      planner_camera_sink_late_ms: video.late.latest,
      planner_microphone_sink_late_ms: audio.late.latest,
      planner_camera_sink_late_p95_ms: video.late.p95,
      planner_microphone_sink_late_p95_ms: audio.late.p95,
      planner_client_timing_window_samples: captureSkew.size,
      planner_sink_handoff_window_samples: handoffSkew.size,
    };
  }

  /** Times from the start of the call. */
  firsts() {
    const { firstUs, beganUs } = this.call;
    const since = (first: First): number | null => {
      const atUs = firstUs[first];
      return ms(atUs === undefined ? undefined : atUs - beganUs);
    };
    return {
      first_bundle_ms: since('bundle'),
      first_camera_packet_ms: since('camera_packet'),
      first_microphone_packet_ms: since('microphone_packet'),
      first_uvc_write_ms: since('uvc_write'),
      first_uac_write_ms: since('uac_write'),
    };
  }

  private received({ video, audio, sentUs, receivedUs }: BundleTiming): void {
    const { call } = this;
    const { arrived, firstUs } = call;
    firstUs.bundle ??= receivedUs;
    for (const packet of audio) {
      firstUs.microphone_packet ??= receivedUs;
      call.audio.queueAge.add(sentUs - packet.capturedUs);
      arrived.audio = { capturedUs: packet.endUs, enqueuedUs: packet.enqueuedUs, receivedUs };
    }
    if (!video) return;
    firstUs.camera_packet ??= receivedUs;
    call.video.queueAge.add(sentUs - video.capturedUs);
    arrived.video = { capturedUs: video.capturedUs, enqueuedUs: video.enqueuedUs, receivedUs };
    if (!arrived.audio || receivedUs - arrived.audio.receivedUs > 10 * PAIRING_US) return;
    call.captureSkew.add(arrived.audio.capturedUs - video.capturedUs);
    call.sendSkew.add(arrived.audio.enqueuedUs - video.enqueuedUs);
    call.receiveSkew.add(arrived.audio.receivedUs - receivedUs);
  }
}
