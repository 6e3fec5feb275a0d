import { describeGrants } from '../access/describe.ts';
import { PUBLIC } from '../access/model.ts';
import { newMemberships, wideGrants } from './gains.ts';
import type { Rule } from './rule.ts';

const EVERYONE = 'and so does every account, present and future';
const advice = 'Grant it to a role, and that role to the accounts that need it.';

export const check: Rule = (subject) => [
  ...wideGrants(subject, 'public-grant', {
    gets: (grants) => `${describeGrants(grants)}, ${EVERYONE}`,
    advice: () => advice,
  }),
  ...newMemberships(subject)
    .filter(({ member }) => member === PUBLIC)
    .map(({ role, source }) => ({
      ...source,
      message: `PUBLIC gets the role ${role}, ${EVERYONE}.`,
      advice,
    })),
];
