import { describeGrants } from '../access/describe.ts';
import { wideGrants } from './gains.ts';
import type { Rule } from './rule.ts';

export const check: Rule = (subject) =>
  wideGrants(subject, 'global-grant', {
    gets: (grants) => `${describeGrants(grants)}, which is the whole server`,
    advice: () => 'Grant on one database, or on its tables, where the privilege allows it.',
  });
