// Loaded into an action with --import: its clocks run ahead by the milliseconds in TEST_CLOCK_FILE.
import fs from 'node:fs';

const shift = () => Number(fs.readFileSync(process.env.TEST_CLOCK_FILE, 'utf8'));

const RealDate = Date;
const now = () => RealDate.now() + shift();
globalThis.Date = new Proxy(RealDate, {
  construct: (_, args) => new RealDate(...(args.length === 0 ? [now()] : args)),
  get: (_, key) => (key === 'now' ? now : RealDate[key]),
});

const realElapsed = performance.now.bind(performance);
performance.now = () => realElapsed() + shift();
