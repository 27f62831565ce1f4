export type Role = 'relay' | 'client';

/** The stages, in pipeline order. The stages of one role share a clock, and so a computer. */
export const STAGES = {
  client: ['capture', 'bundler', 'uplink', 'playback'],
  relay: ['epoch-clock', 'uvc-sink', 'uac-sink', 'healer', 'speaker', 'feeds', 'hid'],
} as const;

/** The stages that every call has. */
export const CORE_STAGES: readonly string[] = [...STAGES.client.slice(0, 3), ...STAGES.relay.slice(0, 4)];

export type StageOf<R extends Role> = (typeof STAGES)[R][number];
export type StageName = StageOf<Role>;

export interface Transition {
  stage: string;
  /** Dotted paths, such as `owned.anchored.steady`. `from` is null for the first state. */
  from: string | null;
  state: string;
  reason: string;
  /** Calendar time, in milliseconds. */
  at: number;
}
