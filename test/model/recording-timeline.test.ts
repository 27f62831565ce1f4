import assert from 'node:assert/strict';
import fc from 'fast-check';
import { RecordingTimeline } from '../../model/recording-timeline.js';
import { holds } from '../support/checks.js';
import { describe } from '../support/suite.js';

describe("a recording's timeline", (test) => {
  test('with any pauses, times in a recording only rise, and leave no hole', () =>
    holds(
      fc.property(fc.array(fc.constantFrom('pause', 'resume', 'none'), { maxLength: 40 }), (commands) => {
        const timeline = new RecordingTimeline();
        const times = commands.flatMap(
          (command, at) => (timeline[command]?.(10 * at), timeline.place(10 * at) ?? []),
        );
        assert.deepEqual(
          times,
          times.map((_, at) => 10 * at),
        );
      }),
    ));
});
