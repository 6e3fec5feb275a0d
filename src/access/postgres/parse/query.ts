/** Reads what a statement mentions off libpg-query's tree. */
import type { Node, RangeVar, SelectStmt, WithClause } from 'libpg-query';
import {
  EVERY,
  type From,
  type Mention,
  type Name,
  type Output,
  type Query,
  ROW_WRITES,
  type Write,
} from '../../reach/query.ts';
import { bodiesOf, bodyOf, itemsOf, stringOf, stringsOf } from './nodes.ts';

const AGGREGATES = /^(?:count|sum|avg|min|max|every|bool_(?:and|or)|\w+_agg|unnest|generate_series)$/;

function nameOfParts(parts: readonly string[]): Name {
  return { schema: parts.at(-2), name: parts.at(-1) ?? '' };
}

function nameOf(relation: RangeVar | undefined): Name {
  return { schema: relation?.schemaname, name: relation?.relname ?? '' };
}

export function mentionsIn(tree: unknown, found: Mention[] = []): Mention[] {
  if (typeof tree !== 'object' || tree === null) return found;
  const node = tree as Node;
  if ('A_Const' in node) return found;
  if ('ColumnRef' in node) {
    const parts = (node.ColumnRef.fields ?? []).map((field) => stringOf(field) ?? EVERY);
    const column = parts.pop() ?? EVERY;
    found.push(parts.length === 0 ? { column } : { column, of: nameOfParts(parts) });
  } else if ('ParamRef' in node) {
    found.push({ column: '$' });
  } else if ('SelectStmt' in node) {
    found.push({ query: select(node.SelectStmt) });
  } else {
    if ('FuncCall' in node) found.push({ call: nameOfParts(stringsOf(node.FuncCall.funcname)) });
    for (const child of Object.values(node)) mentionsIn(child, found);
  }
  return found;
}

/** The name that the server gives a column that has no AS. */
function defaultName(node: Node | undefined): string {
  const cast = bodyOf(node, 'TypeCast');
  if (cast !== undefined) return defaultName(cast.arg);
  const parts =
    bodyOf(node, 'ColumnRef')?.fields ??
    bodyOf(node, 'FuncCall')?.funcname ??
    bodyOf(node, 'A_Indirection')?.indirection;
  if (parts?.some((part) => 'A_Star' in part)) return EVERY;
  return stringOf(parts?.at(-1)) ?? (node && 'CoalesceExpr' in node ? 'coalesce' : '?column?');
}

function outputOf(value: Node | undefined, name = defaultName(value)): Output {
  return { name, mentions: mentionsIn(value), expression: value && 'ColumnRef' in value ? undefined : value };
}

function outputsOf(targets: readonly Node[] | undefined): Output[] {
  return bodiesOf(targets, 'ResTarget').map(({ val, name }) => outputOf(val, name));
}

function fromOfRelation(relation: RangeVar | undefined): From {
  const { alias, inh } = relation ?? {};
  const table = nameOf(relation);
  return {
    alias: alias?.aliasname ?? table.name,
    table,
    only: inh !== true,
    renames: stringsOf(alias?.colnames),
  };
}

/** Conditions of joins go to `mentions`. */
function fromOf(nodes: readonly (Node | undefined)[] | undefined, mentions: Mention[]): From[] {
  return (nodes ?? []).flatMap((node): From | From[] => {
    if (node === undefined) return [];
    if ('RangeVar' in node) return fromOfRelation(node.RangeVar);
    if ('RangeTableSample' in node) return fromOf([node.RangeTableSample.relation], mentions);
    if ('JoinExpr' in node) {
      const { larg, rarg, quals, usingClause, alias } = node.JoinExpr;
      const own = mentionsIn(
        quals,
        stringsOf(usingClause).map((column) => ({ column })),
      );
      if (alias === undefined) return (mentions.push(...own), fromOf([larg, rarg], mentions));
      const query = {
        from: fromOf([larg, rarg], own),
        mentions: own,
        outputs: [{ name: EVERY, mentions: [{ column: EVERY }] }],
      };
      return { alias: alias.aliasname ?? '', query, renames: stringsOf(alias.colnames) };
    }
    const { alias, subquery } = Object.values(node)[0] as NonNullable<
      ReturnType<typeof bodyOf<'RangeSubselect'>>
    >;
    // A function's columns are not known, and each may hold whatever goes into it.
    const query = (subquery && queryOf(subquery)) ?? {
      outputs: [{ name: EVERY, mentions: mentionsIn(node), expression: node }],
    };
    const [call] = query.outputs?.[0]?.mentions ?? [];
    return {
      alias: alias?.aliasname ?? (call && 'call' in call ? call.call.name : ''),
      query,
      renames: stringsOf(alias?.colnames),
    };
  });
}

function ctesOf(clause: WithClause | undefined): From[] {
  return bodiesOf(clause?.ctes, 'CommonTableExpr').map(({ ctename = '', ctequery, aliascolnames }) => ({
    alias: ctename,
    query: ctequery && queryOf(ctequery),
    renames: stringsOf(aliascolnames),
  }));
}

function select(statement: SelectStmt): Query {
  const { targetList, ...frame } = statement;
  const { withClause, fromClause, larg, rarg, valuesLists, intoClause, lockingClause, ...clauses } = frame;
  const mentions = mentionsIn(clauses);
  const from = fromOf(fromClause, mentions);
  const outputs = outputsOf(targetList);
  const rows = (valuesLists ?? []).map((row) => ({
    outputs: itemsOf(row).map((value, index) => outputOf(value, `column${index + 1}`)),
  }));
  const { distinctClause, groupClause, havingClause, limitCount, limitOffset } = clauses;
  const isSummary =
    [withClause, distinctClause, groupClause, havingClause, limitCount, limitOffset].some(
      (clause) => clause !== undefined,
    ) ||
    outputs.some(({ mentions }) =>
      mentions.some((each) => 'call' in each && AGGREGATES.test(each.call.name)),
    );
  return {
    ctes: ctesOf(withClause),
    ...{ from, outputs, mentions },
    branches: [
      ...[larg, rarg].flatMap((part) => (part ? select(part) : [])),
      ...rows.filter((row, index) => index === 0 || row.outputs.some((each) => each.mentions.length > 0)),
    ],
    sheer: !larg && !distinctClause && !groupClause && !clauses.sortClause,
    writable: !isSummary && from.length === 1 ? ROW_WRITES : undefined,
    frame:
      intoClause || lockingClause ? { ...frame, intoClause: undefined, lockingClause: undefined } : frame,
  };
}

function assignment(
  table: Name,
  action: Write['action'],
  targets: readonly Node[] | undefined,
  values?: readonly Node[],
): Write {
  const columns = bodiesOf(targets, 'ResTarget').map(({ name = '' }) => name);
  // A star in a value is one row, which must not be taken for several columns.
  const outputs =
    values?.map((value) => outputOf(value)) ??
    outputsOf(targets).map((each) =>
      each.mentions.some((one) => 'column' in one && one.column === EVERY)
        ? { ...each, expression: true }
        : each,
    );
  return { action, table, columns: columns.length > 0 ? columns : undefined, values: { outputs } };
}

/** INSERT, UPDATE, DELETE and MERGE share all but what they write. */
function change(
  {
    relation,
    withClause,
    returningClause,
  }: { relation?: RangeVar; withClause?: WithClause; returningClause?: { exprs?: Node[] } },
  others: readonly (Node | undefined)[] | undefined,
  conditions: unknown,
  writes: (alias: Name) => Write[],
): Query {
  const mentions = mentionsIn(conditions);
  const target = fromOfRelation(relation);
  const from = [target, ...fromOf(others, mentions)];
  return {
    ctes: ctesOf(withClause),
    from,
    mentions,
    outputs: outputsOf(returningClause?.exprs),
    writes: writes({ name: target.alias }),
    frame: [relation, others, conditions],
  };
}

/** Nothing for a statement that neither reads nor writes rows. */
export function queryOf(node: Node): Query | undefined {
  if ('SelectStmt' in node) return select(node.SelectStmt);
  if ('InsertStmt' in node) {
    const { relation, cols, selectStmt, onConflictClause: conflict } = node.InsertStmt;
    return change(node.InsertStmt, [], conflict?.whereClause, (alias) => [
      { ...assignment(nameOf(relation), 'INSERT', cols), values: selectStmt && queryOf(selectStmt) },
      ...(conflict?.targetList ? [assignment(alias, 'UPDATE', conflict.targetList)] : []),
    ]);
  }
  if ('UpdateStmt' in node) {
    const { targetList, fromClause, whereClause } = node.UpdateStmt;
    return change(node.UpdateStmt, fromClause, whereClause, (alias) => [
      { ...assignment(alias, 'UPDATE', targetList), total: !whereClause && !fromClause },
    ]);
  }
  if ('DeleteStmt' in node) {
    const { usingClause, whereClause } = node.DeleteStmt;
    return change(node.DeleteStmt, usingClause, whereClause, (table) => [
      { action: 'DELETE', table, total: !whereClause && !usingClause },
    ]);
  }
  if ('MergeStmt' in node) {
    const { sourceRelation, joinCondition, mergeWhenClauses } = node.MergeStmt;
    const clauses = bodiesOf(mergeWhenClauses, 'MergeWhenClause');
    return change(
      node.MergeStmt,
      [sourceRelation],
      [joinCondition, clauses.map(({ condition }) => condition)],
      (table) =>
        clauses.flatMap(({ commandType, targetList, values }): Write[] => {
          if (commandType === 'CMD_DELETE') return [{ action: 'DELETE', table }];
          if (commandType === 'CMD_UPDATE') return [assignment(table, 'UPDATE', targetList)];
          return commandType === 'CMD_INSERT'
            ? [{ ...assignment(table, 'INSERT', targetList, values ?? []), joined: true }]
            : [];
        }),
    );
  }
  if ('TruncateStmt' in node) {
    const tables = bodiesOf(node.TruncateStmt.relations, 'RangeVar').map(nameOf);
    return { writes: tables.map((table) => ({ action: 'TRUNCATE', table, total: true })) };
  }
  if ('CopyStmt' in node) {
    const { relation, query, is_from: isFrom } = node.CopyStmt;
    if (isFrom) return { writes: [{ action: 'INSERT', table: nameOf(relation) }] };
    return query ? queryOf(query) : { from: [fromOfRelation(relation)], mentions: [{ column: EVERY }] };
  }
  if ('CallStmt' in node) return { mentions: mentionsIn({ FuncCall: node.CallStmt.funccall }) };
  if ('ReturnStmt' in node) return { outputs: [outputOf(node.ReturnStmt.returnval)] };
  const inner =
    bodyOf(node, 'CreateTableAsStmt') ??
    bodyOf(node, 'ExplainStmt') ??
    bodyOf(node, 'DeclareCursorStmt') ??
    bodyOf(node, 'ViewStmt');
  return inner?.query && queryOf(inner.query);
}
