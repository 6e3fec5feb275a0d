/**
 * IF and CASE. Where a condition cannot be evaluated, all that it guards is run tentatively, which lists the
 * statements that touch access instead of applying them.
 */
import { tentatively } from '../apply/tentative.ts';
import type { PlExpression } from '../parse/plpgsql-tree.ts';
import { type Body, forget, type Frame, type Jump, valueOf } from './frame.ts';
import { isGuessing } from './scope.ts';

interface Branch {
  readonly condition?: PlExpression;
  readonly body: Body;
}

/** Inside, variables hold what the code gives them. Afterwards, they may or may not. */
export function maybe(frame: Frame, body: Body): void {
  tentatively(frame.x, () => {
    if (frame.run(frame, body) !== undefined) frame.mayHaveLeft = true;
  });
  forget(frame, body);
}

/** Code that runs only if the server holds something that no migration made. It leaves no trace but remarks. */
export function unlessGuessedRight(frame: Frame, bodies: readonly Body[]): void {
  const { x, variables } = frame;
  if (!isGuessing(frame)) return;
  const mark = x.state.journal.mark();
  for (const body of bodies) maybe({ ...frame, variables: new Map(variables) }, body);
  x.state.journal.undo(mark);
}

export function choose(frame: Frame, branches: readonly Branch[]): Jump {
  for (const [index, { condition, body }] of branches.entries()) {
    const value = condition === undefined || valueOf(frame, condition);
    if (value === false || value === null) continue;
    if (value === true) {
      const jump = frame.run(frame, body);
      unlessGuessedRight(
        frame,
        branches.filter((_, other) => other !== index).map((branch) => branch.body),
      );
      if (jump === undefined || !isGuessing(frame)) return jump;
      // If the guess is wrong, what this jump skips does run.
      frame.mayHaveLeft = true;
      return undefined;
    }
    for (const [later, branch] of branches.entries()) {
      if (later > index) valueOf(frame, branch.condition);
      maybe(frame, branch.body);
    }
    break;
  }
  return undefined;
}
