// Prints each figure of docs/performance.md as a ratio, measured side by side in this run.
// Usage: npm run bench [-- start squawk members dynamic growth migrate idle pool]
import '../../test/support/offline.js';
import os from 'node:os';
import { removeFolders } from '../../test/support/files.js';
import { dynamic, growth, members, squawk, start } from './review.mjs';
import { idle, migrate, pool } from './servers.mjs';

const PARTS = { start, squawk, members, dynamic, growth, migrate, idle, pool };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (chosen.some((name) => !Object.hasOwn(PARTS, name))) {
  console.error(`Name any of: ${Object.keys(PARTS).join(' ')}`);
  process.exit(2);
}

process.on('exit', removeFolders);
console.log(
  `${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${os.type()}, Node ${process.version}\n`,
);
console.log('| work | time | beside | time | ratio | target |\n|---|---|---|---|---|---|');
for (const name of chosen) await PARTS[name]();
