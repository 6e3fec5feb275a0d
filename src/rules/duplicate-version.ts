import { listOf } from '../access/describe.ts';
import { groupBy } from '../access/group.ts';
import { hit, type Rule } from './rule.ts';

export const check: Rule = ({ head: { migrations }, files }) => {
  const twins = migrations.filter(
    ({ version }, index) =>
      version === migrations[index - 1]?.version || version === migrations[index + 1]?.version,
  );
  const changed = new Set(twins.length > 0 ? files : []);
  return [...groupBy(twins, ({ version }) => version)].map(([version, group]) =>
    hit(group.findLast((file) => changed.has(file)) ?? group[0], {
      line: 1,
      message: `${listOf(group.map(({ name }) => name))} share the version ${version}.`,
      advice: 'Give the one that has not run yet the next free number.',
    }),
  );
};
