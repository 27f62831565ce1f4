// Names the first part of the path whose own figures explain a failed measurement.

const MIN_SAMPLES = 30;

/** Keys of `upstream-sync` with their limits in milliseconds, from the client towards the host. */
const LAYERS = {
  'client capture or uplink': {
    planner_client_capture_abs_skew_p95_ms: 120,
    planner_client_send_abs_skew_p95_ms: 120,
    planner_camera_client_queue_age_p95_ms: 200,
    planner_microphone_client_queue_age_p95_ms: 200,
  },
  'network or relay receive': { planner_server_receive_abs_skew_p95_ms: 120, round_trip_ms: 250 },
  planner: { playout_delay_ms: 350 },
  'sink hand-off': {
    planner_sink_handoff_abs_skew_p95_ms: 120,
    planner_camera_sink_late_p95_ms: 120,
    planner_microphone_sink_late_p95_ms: 120,
  },
};

/** `planner` is the relay's `upstream-sync` reply after the measurement. */
export function failingLayer(planner: Record<string, unknown> | undefined): {
  layer: string;
  evidence: string;
} {
  const samples = Number(planner?.planner_sink_handoff_window_samples ?? 0);
  if (!planner || samples < MIN_SAMPLES) {
    return { layer: 'unknown', evidence: `The relay gave ${samples} timing samples, too few to tell.` };
  }
  for (const [layer, limits] of Object.entries(LAYERS)) {
    const over = Object.entries(limits).find(([key, limitMs]) => Number(planner[key]) > limitMs);
    if (over) return { layer, evidence: `${over[0]} is ${Number(planner[over[0]])}, over ${over[1]}.` };
  }
  return {
    layer: 'USB, host or probe',
    evidence: "The relay's own timing is sound, so the fault lies outside it.",
  };
}
