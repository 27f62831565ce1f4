/**
 * Goal: the relay plays nothing of a kind that the caller has turned off, whatever still arrives. A browser's
 * encoder can go on repeating a picture that its page has taken away.
 *
 * A client says so the moment that it happens. One that never does, such as a WHIP sender, is judged by its reports.
 *
 * Limits: the word goes by the call's stream, so sound on UDP can overtake an unmute and be dropped.
 */
import { assign, emit, setup } from 'xstate';
import type { Track } from '../../model/media.js';

type Word = Record<Track, boolean>;

type Event = { type: 'NEW_CALL' } | { type: 'TOLD' | 'REPORTED'; on: Word };

const definition = setup({
  types: {
    /** `tells` is whether this caller has told its choice. Its reports may then be older than its word. */
    context: {} as { tells: boolean; reason: string },
    events: {} as Event,
    emitted: {} as { type: 'turned-off'; track: Track },
  },
  guards: {
    turned: ({ context, event }, { track, on }: { track: Track; on: boolean }) =>
      'on' in event && event.on[track] === on && (event.type === 'TOLD' || !context.tells),
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    noteWord: assign(({ context, event }) => ({ tells: context.tells || event.type === 'TOLD' })),
    announce: emit((_, track: Track) => ({ type: 'turned-off' as const, track })),
  },
});

function region(track: Track) {
  function turn(on: boolean) {
    const target = on ? 'on' : 'off';
    const reason = `The caller's ${track} is ${target}.`;
    const transitions = [
      {
        guard: { type: 'turned', params: { track, on } },
        target,
        actions: ['noteWord', { type: 'because', params: reason }],
      },
      { actions: 'noteWord' },
    ] as const;
    return { TOLD: transitions, REPORTED: transitions };
  }
  return definition.createStateConfig({
    initial: 'on',
    states: { on: { on: turn(false) }, off: { entry: { type: 'announce', params: track }, on: turn(true) } },
  });
}

export const callerChoiceMachine = definition.createMachine({
  id: 'epoch-clock',
  context: { tells: false, reason: 'The caller has turned nothing off.' },
  initial: 'choice',
  states: {
    choice: {
      type: 'parallel',
      on: {
        NEW_CALL: {
          target: 'choice',
          reenter: true,
          actions: assign({ tells: false, reason: 'The caller has turned nothing off.' }),
        },
      },
      states: { camera: region('camera'), microphone: region('microphone') },
    },
  },
});
