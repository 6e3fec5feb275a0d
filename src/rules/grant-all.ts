import { describeObject, listOf } from '../access/describe.ts';
import { groupBy } from '../access/group.ts';
import { type Grant, targetKey } from '../access/model.ts';
import { amountsToAll } from '../access/privileges.ts';
import { throughRoles } from './gains.ts';
import { observed, type Rule } from './rule.ts';

export const check: Rule = (subject) => {
  const holdingAll = (grants: readonly Grant[]): Grant[] =>
    [...groupBy(grants, targetKey).values()]
      .filter((held) =>
        amountsToAll(
          held.map(({ privilege }) => privilege),
          held[0].level,
          subject.family,
        ),
      )
      .map(([first]) => first);
  return [
    ...observed(subject, 'up', 'grant-all'),
    ...throughRoles(subject, holdingAll, {
      gets: (grants) => `ALL on ${listOf(grants.map(describeObject))}`,
    }),
  ];
};
