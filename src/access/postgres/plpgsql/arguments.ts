/** What a routine's parameters hold in one call. */
import type { FuncCall } from 'libpg-query';
import { bodiesOf, bodyOf, stringsOf } from '../parse/nodes.ts';
import { parse, type Piece } from '../parse/parser.ts';
import type { Scope } from './scope.ts';
import { evaluate } from './evaluate.ts';
import { HOLE, type Value } from './values.ts';

const NO_TEXT = /^(?:int[248]|numeric|date|uuid)$/;

export function argumentsOf(
  caller: Scope,
  definition: Piece,
  call: FuncCall | undefined,
): Map<string, Value> {
  const parsed = parse(definition);
  const { parameters } = (parsed.kind === 'tree' && bodyOf(parsed.tree, 'CreateFunctionStmt')) || {};
  const all = bodiesOf(parameters, 'FunctionParameter');
  // OUT and VARIADIC parameters, and arguments by name, do not line up with their places.
  const isInOrder =
    all.every(({ mode }) => mode === 'FUNC_PARAM_DEFAULT' || mode === 'FUNC_PARAM_IN') &&
    !call?.args?.some((argument) => 'NamedArgExpr' in argument);
  return new Map(
    all.map(({ name = '', argType, defexpr }, index) => {
      const given = call && isInOrder ? evaluate(caller, call.args?.[index] ?? defexpr) : undefined;
      const isTame = !argType?.arrayBounds && NO_TEXT.test(stringsOf(argType?.names).at(-1) ?? '');
      return [name, isTame && typeof given !== 'number' ? HOLE : given];
    }),
  );
}
