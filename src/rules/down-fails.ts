import { hit, type Rule } from './rule.ts';

export const check: Rule = ({ trace }) =>
  trace.steps.flatMap(({ file, rollback }) =>
    rollback.verdict === 'fails' ? hit(file, rollback.failure) : [],
  );
