/** Policies and triggers, as a DO block finds them. Where the model may have missed a change, there is no answer. */
import type { Policy, Trigger } from '../../reach/objects.ts';
import { type DbObject, objectKey } from '../catalog/catalog.ts';
import { tableOf } from '../catalog/data.ts';
import { findObject } from '../catalog/lookup.ts';
import type { Context } from '../context.ts';
import { isSystemSchema, LEVELS } from '../names.ts';
import { bodyOf, nameOfRelation } from '../parse/nodes.ts';
import { parse, piecesOf } from '../parse/parser.ts';
import { assumeAbsent, type Required, row, type View } from './scope.ts';
import { RelationId, type Value } from './values.ts';

interface Kind<Item extends { readonly name: string }> {
  readonly noun: string;
  on(x: Context, table: DbObject): readonly Item[];
  /** The table has none but those that the model knows of. */
  hasNoOthers(x: Context, table: DbObject): boolean;
  isStillThere(x: Context, table: DbObject, item: Item): boolean;
}

/** A trigger that may or may not be made or dropped leaves no doubt in the catalog, so it is kept here. */
const withDoubtfulTriggers = new WeakSet<Context>();

/** A policy that may have been made raises doubt about access; a table that may have been renamed leaves the mark. */
function isFollowed({ catalog }: Context, { origin, era }: DbObject): boolean {
  if (origin !== 'created' || era < catalog.accessEra) return false;
  return era === catalog.era || !catalog.isMarked('has objects of unknown names');
}

const POLICIES: Kind<Policy> = {
  noun: 'policy',
  on: (x, table) => tableOf(x, table)?.security?.policies ?? [],
  hasNoOthers: isFollowed,
  // A CASCADE that the model cannot follow raises only doubt about objects.
  isStillThere: (x, table) => table.origin === 'created' && table.era === x.catalog.era,
};

const TRIGGERS: Kind<Trigger> = {
  noun: 'trigger',
  on: (x, { id }) =>
    x.state.objects
      .where('on', id)
      .filter((each): each is Trigger => each.kind === 'trigger' && each.noun === 'trigger'),
  // The model keeps no trigger that runs an extension's function, nor a partition's copy of its parent's.
  hasNoOthers: (x, table) =>
    isFollowed(x, table) &&
    !withDoubtfulTriggers.has(x) &&
    !x.catalog.isMarked('any extension') &&
    !x.state.objects.where('to', table.id).some((link) => link.kind === 'link' && link.by === 'partition'),
  // One with a condition goes with a column that the condition names, which the model does not follow.
  isStillThere: (x, table, { condition }) =>
    table.origin === 'created' &&
    table.era === x.catalog.era &&
    condition === undefined &&
    !withDoubtfulTriggers.has(x),
};

/** The server cuts a name at 63 bytes, between characters, and whether it cuts the other side depends on its type. */
const mayBeCut = (name: string): boolean => new TextEncoder().encode(name).length > 59;

interface Columns<Item> {
  readonly name: string;
  readonly place: { readonly id: string } | { readonly schema: string; readonly table: string };
  details(item: Item): Record<string, Value>;
}

/** The relations that the WHERE leaves. Unless it names just one, the server may have more. */
function tablesFor(
  x: Context,
  required: Required,
  place: Columns<unknown>['place'],
): { tables: DbObject[]; isOne: boolean } {
  const one = 'id' in place ? required.relation(place.id) : undefined;
  if (one !== undefined) return { tables: [one], isOne: true };
  const [schema, name] = 'id' in place ? [] : [required.text(place.schema), required.text(place.table)];
  if (schema !== undefined && name !== undefined) {
    const table = x.catalog.objects.get(objectKey('table', { schema, name }));
    return { tables: table === undefined ? [] : [table], isOne: true };
  }
  const tables = x.catalog.objects
    .values()
    .filter((each) => LEVELS[each.kind] === 'table' && !isSystemSchema(each.schema))
    .filter((each) => (schema ?? each.schema) === each.schema && (name ?? each.name) === each.name);
  return { tables, isOne: false };
}

function viewOf<Item extends { readonly name: string }>(kind: Kind<Item>, columns: Columns<Item>): View {
  const { place } = columns;
  return (scope, required) => {
    const { x } = scope;
    const name = required.text(columns.name);
    // A routine may run later, when the answer is another. The server has triggers of its own, for foreign keys.
    if (x.inRoutine || (name === undefined && kind.noun === 'trigger')) return undefined;
    const { tables, isOne } = tablesFor(x, required, place);
    const find = (): { table: DbObject; item: Item }[] =>
      tables.flatMap((table) =>
        kind
          .on(x, table)
          .filter(
            (item) =>
              name === undefined || (mayBeCut(item.name) ? name.startsWith(item.name) : name === item.name),
          )
          .map((item) => ({ table, item })),
      );
    const found = find();
    if (tables.length === 0 || !found.every(({ table, item }) => kind.isStillThere(x, table, item)))
      return undefined;
    const isHit = name !== undefined && found.length > 0;
    if (!isHit && !tables.every((table) => kind.hasNoOthers(x, table))) return undefined;
    // Nor does the model keep a trigger that runs one of the server's own functions.
    if (!isHit && (!isOne || kind.noun === 'trigger')) {
      if (name === undefined) scope.guesses.push(() => false);
      else assumeAbsent(scope, `${kind.noun} ${name}`, () => find().length > 0);
    }
    return found.map(({ table, item }) => {
      const where =
        'id' in place
          ? { [place.id]: new RelationId(table.id) }
          : { [place.schema]: table.schema, [place.table]: table.name };
      const all = Object.entries({ ...where, ...columns.details(item) });
      // Another table may have one of that name, so a further test must not make this one seem the only one.
      const told = all.map(([column, value]): [string, Value] => [
        column,
        isOne || !isHit || (column in where && required.text(column) !== undefined) ? value : undefined,
      ]);
      return row({
        [columns.name]: mayBeCut(item.name) ? undefined : item.name,
        ...Object.fromEntries(told),
      });
    });
  };
}

const COMMAND_CODES: Partial<Record<Policy['action'], string>> = {
  ALL: '*',
  SELECT: 'r',
  INSERT: 'a',
  UPDATE: 'w',
  DELETE: 'd',
};

export const pgPolicies: View = viewOf(POLICIES, {
  name: 'policyname',
  place: { schema: 'schemaname', table: 'tablename' },
  details: ({ action, permissive }) => ({
    cmd: action,
    permissive: permissive ? 'PERMISSIVE' : 'RESTRICTIVE',
  }),
});

export const pgPolicy: View = viewOf(POLICIES, {
  name: 'polname',
  place: { id: 'polrelid' },
  details: ({ action, permissive }) => ({ polcmd: COMMAND_CODES[action], polpermissive: permissive }),
});

export const pgTrigger: View = viewOf(TRIGGERS, {
  name: 'tgname',
  place: { id: 'tgrelid' },
  details: () => ({ tgisinternal: false }),
});

export function noteDoubtfulTriggers(x: Context, sql: string): void {
  if (x.tentative && /\b(?:create|alter|drop)\s+(?:or\s+replace\s+)?(?:constraint\s+)?trigger\b/i.test(sql))
    withDoubtfulTriggers.add(x);
}

/** The policy or trigger that the SQL would make a second time, and whether the first is certainly there. */
export function duplicateIn(x: Context, sql: string): { label: string; isSure: boolean } | undefined {
  const [piece] = /\bcreate\s+(?:policy|(?:constraint\s+)?trigger)\b/i.test(sql) ? piecesOf(sql) : [];
  const parsed = piece && parse(piece);
  const tree = parsed?.kind === 'tree' ? parsed.tree : undefined;
  const [policy, trigger] = [bodyOf(tree, 'CreatePolicyStmt'), bodyOf(tree, 'CreateTrigStmt')];
  const relation = policy?.table ?? trigger?.relation;
  const table = relation && findObject(x, 'table', nameOfRelation(relation));
  if (table === undefined) return undefined;
  const among = <Item extends { readonly name: string }>(
    kind: Kind<Item>,
    name = '',
  ): ReturnType<typeof duplicateIn> => {
    const item = kind.on(x, table).find((each) => each.name === name);
    return item && { label: `${kind.noun} ${name}`, isSure: kind.isStillThere(x, table, item) };
  };
  return policy ? among(POLICIES, policy.policy_name) : among(TRIGGERS, trigger?.trigname);
}
