import { Subscription } from 'rxjs';
import type { Showing } from '../../media/sources/test-source.js';
import { pause, unixUs } from '../../model/clock.js';
import { FarcamError } from '../../model/errors.js';
import type { Surroundings } from '../../model/ports.js';
import { checkSchedule, CODES, latestEvent } from '../../model/measuring/stimulus.js';
import { planTimeline, toUnixNs } from '../../model/measuring/timeline.js';
import { localDialer } from '../../transport/local-link.js';
import type { Probe, Probed } from '../relay/timing/probe-port.js';
import { sendStimulus } from './stimulus-call.js';

/** Time for the last of the stimulus to play out. */
const DRAIN_MS = 300;
/** How early an event may seem to come: the clock offset's error, plus the block of sound that it starts in. */
const EARLY_US = 11_000;

type Request = Parameters<Probe['run']>[0];

/** Plays the stimulus into the relay's own sinks, and notes when each event was handed over. */
export class DirectProbe implements Probe {
  private running: AbortController | undefined;

  constructor(
    private readonly surroundings: Surroundings,
    private readonly relay: Probed,
  ) {}

  cancel(): { cancelled: boolean } {
    this.running?.abort(new FarcamError('The probe was cancelled.'));
    return { cancelled: this.running !== undefined };
  }

  async run(request: Request) {
    const { clock } = this.surroundings;
    const { self, calibrator, accept, handoffs } = this.relay;
    const schedule = checkSchedule({
      seconds: request.duration_seconds,
      warmupSeconds: request.warmup_seconds,
      periodMs: request.pulse_period_ms,
      widthMs: request.pulse_width_ms,
      codes: request.event_width_codes ?? CODES,
    });
    if (this.running) throw new FarcamError('A probe is running already. "probe-cancel" stops it.');
    const { active } = calibrator;
    const delays = {
      audioUs: request.audio_delay_us ?? active.audioUs,
      videoUs: request.video_delay_us ?? active.videoUs,
    };
    const { signal } = (this.running = new AbortController());
    const handedUs = { video: new Map<number, number>(), audio: new Map<number, number>() };
    const watching = new Subscription();
    let showing: Showing | undefined;
    for (const kind of ['video', 'audio'] as const) {
      watching.add(
        handoffs[kind].subscribe(({ atUs, live }) => {
          if (!live || !showing) return;
          const intoUs = live.capturedUs - showing.originUs;
          const event = latestEvent(schedule, intoUs + EARLY_US, showing.fps);
          if (!event || intoUs >= event.endUs || handedUs[kind].has(event.id)) return;
          handedUs[kind].set(
            event.id,
            Math.round(atUs - showing.originUs + Math.max(0, event.startUs - intoUs)),
          );
        }),
      );
    }
    try {
      const { mode, originUs } = await sendStimulus(this.surroundings, {
        self,
        schedule,
        signal,
        dial: localDialer(accept),
        takeOver: request.take_over ?? false,
        // The delays apply only once the probe owns the sinks, so a running call that refuses it is not affected.
        onStart: (started) => {
          showing = started;
          calibrator.probing = delays;
        },
      });
      calibrator.probing = undefined;
      await pause(
        clock,
        DRAIN_MS + Math.max(Math.abs(delays.audioUs), Math.abs(delays.videoUs)) / 1000,
        signal,
      );
      const startUs = unixUs(clock, originUs);
      const timeline = planTimeline('direct', schedule, mode, delays, startUs);
      for (const event of timeline.events) {
        const videoUs = handedUs.video.get(event.event_id) ?? null;
        const audioUs = handedUs.audio.get(event.event_id) ?? null;
        event.video_feed_monotonic_us = videoUs;
        event.audio_push_monotonic_us = audioUs;
        if (videoUs !== null) event.video_feed_unix_ns = toUnixNs(startUs + videoUs);
        if (audioUs !== null) event.audio_push_unix_ns = toUnixNs(startUs + audioUs);
        if (videoUs !== null && audioUs !== null) event.server_feed_delta_ms = (audioUs - videoUs) / 1000;
      }
      const detail = `Of ${timeline.events.length} events, ${handedUs.video.size} flashes and ${handedUs.audio.size} tones were handed over.`;
      return { detail, server_timeline_json: JSON.stringify(timeline) };
    } finally {
      watching.unsubscribe();
      this.running = calibrator.probing = undefined;
    }
  }
}
