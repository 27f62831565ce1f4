import { execFileSync } from 'node:child_process';

export const needPackages = (...names) =>
  execFileSync('bash', ['test/support/need-packages', ...names], { stdio: 'inherit' });
