import { runFarcam } from '../support/processes.js';
import { describe } from '../support/suite.js';
import { expectRefusal, MISTAKES } from './mistakes.js';

describe('bad input to the real command', (test) => {
  for (const [line, message] of MISTAKES)
    test(`"farcam ${line}" exits with 2 and one clear message`, () =>
      expectRefusal(runFarcam, line, message));
});
