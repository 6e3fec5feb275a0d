/** Loops: unrolled where their items are known, and otherwise run once, tentatively. */
import { jumpsFar, type PlStatement } from '../parse/plpgsql-tree.ts';
import { maybe } from './branches.ts';
import { type Body, forget, type Frame, type Jump, valueOf } from './frame.ts';

/** A longer loop fills a table rather than making objects, and would use up the steps. */
const LONGEST_RANGE = 2048;

export function repeatUnknown(frame: Frame, body: Body): void {
  const { mayHaveLeft } = frame;
  forget(frame, body);
  maybe(frame, body);
  frame.mayHaveLeft = mayHaveLeft || (frame.mayHaveLeft && jumpsFar(body));
}

export function iterate<Item>(
  frame: Frame,
  loop: PlStatement,
  items: readonly Item[] | undefined,
  bind: (item: Item | undefined) => void,
): Jump {
  if (items === undefined) {
    bind(undefined);
    repeatUnknown(frame, loop.body);
    return undefined;
  }
  for (const item of items) {
    bind(item);
    const jump = frame.run(frame, loop.body);
    if (jump === undefined) continue;
    if (jump.kind === 'return' || (jump.label ?? loop.label) !== loop.label) return jump;
    if (jump.kind === 'exit') break;
  }
  return undefined;
}

/** The values of FOR i IN a..b, if its bounds are known and it is short enough to follow. */
export function rangeOf(frame: Frame, { lower, upper, step, reverse }: PlStatement): number[] | undefined {
  const [first, last, size] = [valueOf(frame, lower), valueOf(frame, upper), step ? valueOf(frame, step) : 1];
  if (typeof first !== 'number' || typeof last !== 'number' || typeof size !== 'number' || size < 1)
    return undefined;
  const stride = reverse ? -size : size;
  const length = Math.max(0, Math.floor((last - first) / stride) + 1);
  return length > LONGEST_RANGE ? undefined : Array.from({ length }, (_, index) => first + index * stride);
}
