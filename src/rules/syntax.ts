import { type Hit, observed, problems, type Rule } from './rule.ts';

export const check: Rule = (subject) => {
  const steps = new Map(subject.trace.steps.map((step) => [step.file.path, step]));

  // An open string, an odd character or an unset variable makes the parser stumble too. The cause is reported already.
  const followsFromAnother = ({ file, line }: Hit): boolean => {
    const step = steps.get(file);
    if (step === undefined) return false;
    const { up, down, problems: found } = step.file.read();
    const causes = [...found, ...step.up.problems, ...step.down.problems].filter(
      ({ rule }) => rule === 'syntax' || rule === 'variable' || rule === 'encoding',
    );
    if (causes.length === 0) return false;
    const statement = [...(up?.templates ?? []), ...(down?.templates ?? [])].findLast(
      (each) => each.line <= line,
    );
    return (
      statement !== undefined &&
      causes.some((cause) => cause.line >= statement.line && cause.line <= statement.lastLine)
    );
  };

  return [
    ...problems(subject, 'syntax'),
    ...observed(subject, 'up and down', 'syntax').filter((each) => !followsFromAnother(each)),
  ];
};
