import { observed, type Rule } from './rule.ts';

export const check: Rule = (subject) =>
  observed(subject, 'up', (seen) =>
    seen.kind === 'fails' ? seen.cause === 'no-such-grant' : seen.kind === 'revoke-no-effect',
  );
