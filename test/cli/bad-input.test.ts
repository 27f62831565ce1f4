import { runInProcess } from '../support/in-process.js';
import { runFarcam } from '../support/processes.js';
import { describe } from '../support/suite.js';
import { expectRefusal, MISTAKES } from './mistakes.js';

describe('bad input', (test) => {
  for (const [line, message] of MISTAKES) {
    test(`"farcam ${line}" is refused as bad usage, with one clear message`, () =>
      expectRefusal(runInProcess, line, message));
  }

  // One from the parser, one with a secret, one from the settings and one from a relay that has begun to start.
  for (const [line, message] of MISTAKES.filter(([line]) => /^rely|--camra|641x|pipe:absent/.test(line))) {
    test(`"farcam ${line}" exits with 2 and one clear message`, () =>
      expectRefusal(runFarcam, line, message));
  }
});
