import { hit, type Rule } from './rule.ts';

export const check: Rule = ({ base, changes }) => {
  const newest = base?.migrations.at(-1);
  return changes.flatMap((change) => {
    if (change.kind !== 'added' || newest === undefined || change.file.version >= newest.version) return [];
    return hit(change.file, {
      line: 1,
      message: `${newest.name} is already merged, so a database that ran it would refuse this lower version.`,
      advice: `Renumber this file above ${newest.version}.`,
    });
  });
};
