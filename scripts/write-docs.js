import { writeFileSync } from 'node:fs';
import { machinesPage } from '../dist/inspector/statecharts.js';

writeFileSync('docs/machines.md', machinesPage());
