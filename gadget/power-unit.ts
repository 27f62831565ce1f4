import { execFile } from 'node:child_process';
import { FarcamError } from '../model/errors.js';

const SWITCH_MS = 10_000;

/** Powers capture by starting and stopping a systemd unit. */
export const powerUnit = (unit: string) => ({
  unit,
  switch: (on: boolean) =>
    new Promise<void>((resolve, reject) => {
      const verb = on ? 'start' : 'stop';
      execFile(
        'systemctl',
        ['--no-ask-password', verb, '--', unit],
        { timeout: SWITCH_MS },
        (error, _, said) =>
          error
            ? reject(
                new FarcamError(`Cannot ${verb} ${unit}: ${said.trim().split('\n')[0] || error.message}`),
              )
            : resolve(),
      );
    }),
});
