import { describeObject, listOf } from '../access/describe.ts';
import { newMemberships, wideGrants } from './gains.ts';
import type { Rule } from './rule.ts';

const WHY = 'so that all access keeps coming through review.';

export const check: Rule = (subject) => [
  ...wideGrants(subject, 'grant-option', {
    gets: (grants) => `the right to pass on access to ${listOf([...new Set(grants.map(describeObject))])}`,
    advice: () => `Remove WITH GRANT OPTION, ${WHY}`,
  }),
  ...newMemberships(subject)
    .filter(({ admin }) => admin)
    .map(({ member, role, source }) => ({
      ...source,
      message: `${member} gets the right to grant the role ${role} to anyone.`,
      advice: `Remove WITH ADMIN OPTION, ${WHY}`,
    })),
];
