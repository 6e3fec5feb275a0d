/**
 * A long history runs most of our code some thousands of times. V8's top compiler would then spend a seventh of
 * the process's CPU time on code that is nearly done with, and its middle one, which Node 24 has, is enough.
 */
export function delayOptimiser(): void {
  // V8 prints an error for a flag that it does not know.
  if (process.versions.node.startsWith('24.'))
    process.getBuiltinModule('node:v8').setFlagsFromString('--invocation-count-for-turbofan=50000');
}
