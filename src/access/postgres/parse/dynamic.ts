/** The SQL that an EXECUTE builds, where only quoted values vary. */
import type { Node } from 'libpg-query';
import { bodyOf, descendants, stringOf, stringsOf } from './nodes.ts';
import { parse, piecesOf } from './parser.ts';

/** A parameter that no statement has stands for each value. */
const NUMBER = 65_000;
const VALUE = `$${NUMBER}`;

function treesOf(sql: string): (Node | undefined)[] {
  return piecesOf(sql).map((piece) => {
    const parsed = parse({ ...piece, quick: undefined, parsed: undefined });
    return parsed.kind === 'tree' ? parsed.tree : undefined;
  });
}

function joined(parts: readonly (string | undefined)[]): string | undefined {
  return parts.includes(undefined) ? undefined : parts.join('');
}

function formatted([pattern, ...args]: readonly Node[]): string | undefined {
  let next = 0;
  const parts = textOf(pattern)
    ?.split(/(%(?:\d+\$)?.)/s)
    .map((part) => {
      const [, place, type] = /^%(?:(\d+)\$)?(.)$/s.exec(part) ?? [];
      if (type === undefined || type === '%') return type ?? part;
      next = place === undefined ? next + 1 : Number(place);
      if (type === 'L') return VALUE;
      const text = textOf(args[next - 1]);
      if (type === 'I')
        return text === undefined || text.includes(VALUE) ? undefined : `"${text.replaceAll('"', '""')}"`;
      return type === 's' ? text : undefined;
    });
  return parts && joined(parts);
}

function textOf(node: Node | undefined): string | undefined {
  if (node === undefined || 'A_Const' in node) return stringOf(node);
  const { name, lexpr, rexpr } = bodyOf(node, 'A_Expr') ?? {};
  if (stringsOf(name).join() === '||') return joined([textOf(lexpr), textOf(rexpr)]);
  const { funcname, args = [] } = bodyOf(node, 'FuncCall') ?? {};
  switch (
    stringsOf(funcname)
      .join('.')
      .replace(/^pg_catalog\./, '')
  ) {
    case 'concat':
      return joined(args.map(textOf));
    case 'format':
      return formatted(args);
    case 'quote_literal':
    case 'quote_nullable':
      return VALUE;
    default:
      return undefined;
  }
}

/** Nothing if whoever gives the values could choose more than those: a name, or a piece of SQL. */
export function sqlBuiltBy(expression: string): string | undefined {
  const select = bodyOf(treesOf(`SELECT ${expression}`)[0], 'SelectStmt');
  const sql = textOf(bodyOf(select?.targetList?.[0], 'ResTarget')?.val);
  if (!sql?.includes(VALUE)) return sql;
  // A quoted value that is put inside quotes, or into a comment, can end them.
  const values = descendants(treesOf(sql), 'ParamRef').filter(({ number }) => number === NUMBER);
  return values.length === sql.split(VALUE).length - 1 ? sql : undefined;
}
