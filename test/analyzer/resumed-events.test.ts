import assert from 'node:assert/strict';
import { judgePulses } from '../../analyzer/report.js';
import { hueOf } from '../../model/measuring/stimulus.js';
import { describe } from '../support/suite.js';

const SPAN = { startS: 0, endS: 16 };

/** Each event is `[code, flash's time, tone's time]`. */
function pulsesOf(events) {
  const common = { lengthS: 0.2, strength: 1, quality: 1, outline: new Uint8Array(80) };
  return {
    coded: true,
    flashes: events.map(([code, timeS]) => ({ ...common, timeS, hue: hueOf(code) })),
    tones: events.map(([code, , timeS]) => ({ ...common, timeS, code })),
    colourless: [],
    picture: SPAN,
    sound: SPAN,
  };
}

const steady = (codes) => codes.map((code, id) => [code, 1 + 2 * id, 1 + 2 * id]);
const idsOf = ({ report }) => report.paired_events.map((event) => event.server_event_id);

describe('an event that a stall has broken in two', (test) => {
  test('counts once, by its beginning, with or without a list of what was played', () => {
    const codes = [1, 2, 3, 4, 5, 6];
    const pulses = pulsesOf(steady(codes).toSpliced(3, 0, [3, 5.4, 5.55]));
    for (const expected of [codes, undefined]) {
      const judged = judgePulses(pulses, expected);
      assert.deepEqual(idsOf(judged), [0, 1, 2, 3, 4, 5]);
      assert.deepEqual([judged.report.max_abs_skew_ms, judged.report.unpaired_audio_onsets_s], [0, [5.55]]);
    }
  });

  test('is not confused with a code that is played twice in a row', () => {
    const codes = [1, 2, 2, 3, 4, 5];
    assert.deepEqual(idsOf(judgePulses(pulsesOf(steady(codes)), codes)), [0, 1, 2, 3, 4, 5]);
  });
});
