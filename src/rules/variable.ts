import { hit, problems, type Rule } from './rule.ts';

export const check: Rule = (subject) => [
  ...problems(subject, 'variable'),
  ...subject.trace.steps.flatMap(({ file, up, down }) =>
    [...up.problems, ...down.problems].map((problem) => hit(file, problem)),
  ),
];
