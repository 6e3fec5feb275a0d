import { problems, type Rule } from './rule.ts';

export const check: Rule = (subject) => problems(subject, 'missing-up');
