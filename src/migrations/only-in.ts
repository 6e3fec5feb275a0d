// `${ONLY_IN?development,staging} GRANT …` keeps a statement to those environments. It has the form of a required
// variable so that goose, and releases that do not know it, stop at it. They would run past a comment.
import type { Template } from './template.ts';

export const ONLY_IN = 'ONLY_IN';

export function onlyIn(environments: readonly string[], statement: string): string {
  return `\${${ONLY_IN}?${environments.join(',')}} ${statement}`;
}

/** The environments that a statement is kept to, and the statement without that mark. */
export function readOnlyIn(template: Template): { environments: string[]; rest: Template } | undefined {
  if (template.parts[0] !== '') return undefined;
  const [, mark, text, ...parts] = template.parts;
  if (typeof mark !== 'object' || mark.kind !== 'variable') return undefined;
  const { name, form } = mark.reference;
  if (name !== ONLY_IN || form.kind !== 'required' || typeof text !== 'string') return undefined;
  return {
    environments: form.message.split(',').map((each) => each.trim()),
    rest: { ...template, parts: [text.replace(/^[ \t]+/, ''), ...parts] },
  };
}
