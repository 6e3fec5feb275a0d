/** BEGIN … END, whose EXCEPTION clause takes back what the block did. */
import { Refusal } from '../context.ts';
import type { PlStatement } from '../parse/plpgsql-tree.ts';
import { maybe } from './branches.ts';
import type { Frame, Jump } from './frame.ts';
import { catches } from './sqlstates.ts';

export function runBlock(frame: Frame, block: PlStatement): Jump {
  const { x } = frame;
  const handlers = (block.exceptions?.PLpgSQL_exception_block.exc_list ?? []).map((handler) => ({
    conditions: handler.PLpgSQL_exception.conditions.map((condition) => condition.PLpgSQL_condition.condname),
    body: handler.PLpgSQL_exception.action,
  }));
  const handlerOf = (code: string): (typeof handlers)[number] | undefined =>
    handlers.find(({ conditions }) => conditions.some((condition) => catches(condition, code)));
  const [mark, seen] = [x.state.journal.mark(), x.observations.length];
  let jump: Jump;
  frame.guarded += handlers.length;
  try {
    jump = frame.run(frame, block.body);
  } catch (error) {
    const handler = error instanceof Refusal ? handlerOf(error.failure.code) : undefined;
    if (handler === undefined) throw error;
    x.state.journal.undo(mark);
    x.observations.push(...x.observations.splice(seen).filter(({ kind }) => kind === 'plaintext-password'));
    return frame.run(frame, handler.body);
  } finally {
    frame.guarded -= handlers.length;
  }
  if (handlers.length > 0) {
    for (const remark of x.observations.splice(seen)) {
      const isCaught = remark.kind === 'fails' && handlerOf(remark.code) !== undefined;
      const message = `${remark.message} If this fails, the EXCEPTION clause takes back its whole block.`;
      x.observations.push(
        isCaught ? { kind: 'unknown', line: remark.line, message, advice: remark.advice } : remark,
      );
    }
    // A handler for duplicates is the usual way to say "create it unless it exists".
    for (const { conditions, body } of handlers)
      if (!conditions.every((name) => /^(duplicate_|42710)/.test(name))) maybe({ ...frame }, body);
  }
  return jump?.kind === 'exit' && jump.label !== undefined && jump.label === block.label ? undefined : jump;
}
