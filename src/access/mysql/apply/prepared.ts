/** PREPARE from a variable that holds one of a few literals, as in MySQL's idiom for ADD COLUMN IF NOT EXISTS. */
import { holdsSecret } from '../../../migrations/statement.ts';
import { Refusal } from '../cursor.ts';
import { choicesOfSet } from '../parse/choices.ts';
import type { Command } from '../parse/commands.ts';
import { tableDetails } from '../parse/definitions.ts';
import { parseStatement } from '../parse/statement.ts';
import { splitStatements } from '../split.ts';
import type { Branch, Step } from './step.ts';

/** It may not run at all, so it must take nothing away that reach follows. */
function onlyAdds({ dialect }: Step, { sql, command }: Branch): boolean {
  if (holdsSecret(sql) || /\/\*M?!/.test(sql) || splitStatements({ sql, line: 0 }, dialect).length !== 1)
    return false;
  if (command.kind === 'inert')
    return /^\s*(?:select|do|create\s+(?:\w+\s+)?index|drop\s+index)\b/i.test(sql);
  if (command.kind === 'set') return command.assignments.every(({ scope }) => scope === 'user');
  if (command.kind !== 'alter-table' || command.changes.some(({ change }) => change !== 'add')) return false;
  try {
    return tableDetails(sql, dialect).droppedKeys.length === 0;
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}

export function prepare(step: Step, { name, harmless, variable }: Command<'prepare'>): void {
  const { session, dialect } = step;
  // Any statement in between could change the variable, by a trigger or a function.
  const chosen = variable === undefined ? undefined : choicesOfSet(session.previous, dialect);
  const branches =
    chosen?.variable === variable
      ? chosen?.texts.map((sql) => ({ sql, command: parseStatement(sql, dialect).command }))
      : undefined;
  session.prepared.set(name, {
    harmless,
    line: step.source.line,
    database: session.database,
    branches: branches?.every((each) => onlyAdds(step, each)) ? branches : undefined,
  });
}

/** The statements of which an EXECUTE runs one, if they are known. */
export function branchesOf({ session }: Step, { name }: Command<'execute'>): readonly Branch[] | undefined {
  const prepared = session.prepared.get(name);
  // Their names mean what they meant at the PREPARE.
  return prepared?.database === session.database ? prepared.branches : undefined;
}
