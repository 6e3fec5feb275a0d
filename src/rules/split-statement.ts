import { observed, problems, type Rule } from './rule.ts';

export const check: Rule = (subject) => [
  ...problems(subject, 'split-statement'),
  ...observed(subject, 'up and down', 'missing-semicolon'),
];
