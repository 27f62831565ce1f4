import { systemClock } from '../../model/system-clock.js';
import { within } from '../support/checks.js';
import { describe } from '../support/suite.js';

describe('the system clock', (test) => {
  test("it reads the kernel's monotonic clock, as other processes and cameras do", () => {
    const kernelUs = () => Number(process.hrtime.bigint() / 1000n);
    for (let turn = 0; turn < 100; turn++) {
      const beforeUs = kernelUs();
      const nowUs = systemClock.nowUs();
      const afterUs = kernelUs();
      within(nowUs, beforeUs - 50, afterUs + 50);
    }
  });
});
