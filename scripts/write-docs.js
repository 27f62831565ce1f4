import { writeFileSync } from 'node:fs';
import { machinesPage } from '../dist/web/server/routes/statecharts.js';

writeFileSync('docs/internals/machines.md', machinesPage());
