import { hit, type Rule } from './rule.ts';

/** Above this, versions are dates or times, and gaps mean nothing. */
const COUNTED = 100_000n;

export const check: Rule = ({ head, changes }) => {
  const added = new Set(changes.map((change) => (change.kind === 'added' ? change.file : undefined)));
  const others = new Set(head.strays.map(({ version }) => version));
  return head.migrations.flatMap((file, index) => {
    const previous = added.has(file) ? head.migrations[index - 1] : undefined;
    if (previous === undefined || file.version >= COUNTED) return [];
    const next = previous.version + 1n;
    if (file.version <= next || others.has(next)) return [];
    return hit(file, {
      line: 1,
      message: `The number before this file is ${previous.version}. Whatever fills the gap later will be out of order.`,
      advice: `Number it ${next}, or merge the missing one first.`,
    });
  });
};
