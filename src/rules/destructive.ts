import { observed, type Rule } from './rule.ts';

// A Down that drops what its Up made is doing its job.
export const check: Rule = (subject) => observed(subject, 'up', 'destructive');
