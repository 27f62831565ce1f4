export type Tone = 'good' | 'idle' | 'warn' | 'bad';

const TONES: [Tone, RegExp][] = [
  ['bad', /(failed|stale|stalled|backoff|reattaching|rejecting|offline|refused|timed-out)$/],
  [
    'warn',
    /(congested|dropping|lagging|healing|running\.holding|skipping|late|raised|reanchored|jumped|restarting|resetting|cooldown|\.muted|mic-only|camera-only|doubted|failing|awaiting-key|too-slow|yielding\.\w+|interrupted\.\w+|tcp\.waiting|sharing\.\w+)$/,
  ],
  [
    'good',
    /(flowing|live|paired|abreast|proven|keeping-up|decoding|streaming|steady|locked|resampling|active|watching|unmuted|path\.udp)$/,
  ],
];

export const toneOf = (state: string): Tone =>
  TONES.find(([, pattern]) => pattern.test(state))?.[0] ?? 'idle';

/** The state that most needs attention comes first. */
export function byUrgency(states: readonly string[]): string[] {
  const order: Tone[] = ['bad', 'warn', 'good', 'idle'];
  return states.toSorted((a, b) => order.indexOf(toneOf(a)) - order.indexOf(toneOf(b)));
}
