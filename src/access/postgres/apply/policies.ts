/** Row-level security: its switches and its policies. */
import type { AlterPolicyStmt, CreatePolicyStmt, DropStmt, Node, RenameStmt } from 'libpg-query';
import { remembering } from '../../../remembering.ts';
import { listOf } from '../../describe.ts';
import { conditionIn } from '../../reach/excerpt.ts';
import { Bodies, markOf } from '../../reach/marks.ts';
import { type Condition, labelOf, namedIn, type Policy, type RowSecurity } from '../../reach/objects.ts';
import { Schema } from '../../reach/schema.ts';
import { type DbObject, join } from '../catalog/catalog.ts';
import { editTable } from '../catalog/data.ts';
import { describe } from '../catalog/holdings.ts';
import { findObject, lookUp, requireObject } from '../catalog/lookup.ts';
import { requireOwnership } from '../catalog/rights.ts';
import { granteesOf } from '../catalog/roles.ts';
import type { Context } from '../context.ts';
import { bodyOf, itemsOf, nameOfParts, nameOfRelation, stringsOf } from '../parse/nodes.ts';
import type { Piece } from '../parse/parser.ts';
import { mentionsIn } from '../parse/query.ts';
import { splitNames } from '../setting-values.ts';
import { bindNow } from './bodies.ts';

const CHECK_THE_ROWS = 'Check which rows each role can then read and change.';

function rolesIn(x: Context, table: DbObject, policy: string): string[] {
  return x.catalog.policies
    .where('object', table.key)
    .flatMap(({ name, role }) => (name === policy ? role : []));
}

function setRoles(x: Context, table: DbObject, name: string, roles: readonly string[]): void {
  const { policies } = x.catalog;
  requireOwnership(x, table);
  for (const role of rolesIn(x, table, name)) policies.delete(join(join(table.key, name), role));
  for (const role of roles)
    policies.set(join(join(table.key, name), role), { object: table.key, name, role });
}

function editSecurity(
  x: Context,
  table: DbObject,
  change: (security: RowSecurity) => Partial<RowSecurity>,
): void {
  editTable(
    x,
    table,
    ({
      assumed = false,
      security = { enabled: assumed, forced: false, policies: [], source: x.source },
    }) => ({
      security: { ...security, ...change(security), source: x.source },
    }),
  );
}

/** Gives each policy of the table the roles that the catalog has for it. One that has none is dropped. */
export function publishPolicies(x: Context, table: DbObject | undefined): void {
  if (table === undefined) return;
  editSecurity(x, table, ({ policies }) => ({
    policies: policies
      .map((policy) => ({ ...policy, roles: rolesIn(x, table, policy.name) }))
      .filter(({ roles }) => roles.length > 0),
  }));
}

/** Of a table that no migration made, the other policies and the switches are not known. */
function remarkIfUnseen(x: Context, table: DbObject, what: string, isSeen = true): void {
  if (table.origin === 'created' && isSeen) return;
  x.observe(
    'note',
    `${what} on ${describe(table)}, whose policies the migrations do not show in full.`,
    CHECK_THE_ROWS,
  );
}

function constantOf(node: Node | undefined): boolean | undefined {
  const { boolval, sval } = bodyOf(node, 'A_Const') ?? {};
  if (boolval ?? sval) return boolval ? boolval.boolval === true : /^(?:t|y|on|1)/i.test(sval?.sval ?? '');
  if (node !== undefined && 'TypeCast' in node) return constantOf(node.TypeCast.arg);
  const { kind, name, lexpr, rexpr } = bodyOf(node, 'A_Expr') ?? {};
  if (kind === 'AEXPR_OP' && stringsOf(name).join() === '=' && markOf(lexpr) === markOf(rexpr)) return true;
  const { boolop, args = [] } = bodyOf(node, 'BoolExpr') ?? {};
  const values = args.map(constantOf);
  if (boolop === undefined || boolop === 'NOT_EXPR') return values[0] === undefined ? undefined : !values[0];
  const decisive = boolop === 'OR_EXPR';
  return values.includes(decisive) ? decisive : values.includes(undefined) ? undefined : !decisive;
}

function conditionsOf(
  x: Context,
  { id, schema, name }: DbObject,
  { qual, with_check: check }: CreatePolicyStmt | AlterPolicyStmt,
  { text }: Piece,
): Pick<Policy, 'using' | 'check'> {
  const conditionOf = (node: Node | undefined, word: 'using' | 'check'): Condition | undefined => {
    if (node === undefined) return undefined;
    const query = {
      from: [{ alias: name, table: { schema, name } }],
      mentions: mentionsIn(node),
      frame: node,
    };
    const [effect] = bindNow(x, [{ kind: 'query', query }]);
    const [inner] = bindNow(x, [{ kind: 'query', query: { mentions: query.mentions } }]);
    const recursive = inner?.relations.includes(id);
    return (
      effect && {
        effect,
        recursive,
        constant: constantOf(node),
        text: remembering<void, string>(() => conditionIn(text, word)),
      }
    );
  };
  return { using: conditionOf(qual, 'using'), check: conditionOf(check, 'check') };
}

function editPolicy(
  x: Context,
  table: DbObject,
  name: string,
  change: (policy: Policy) => Partial<Policy>,
): void {
  editSecurity(x, table, ({ policies }) => ({
    policies: policies.map((policy) => (policy.name === name ? { ...policy, ...change(policy) } : policy)),
  }));
}

export const ROW_SECURITY: Partial<Record<string, Partial<RowSecurity>>> = {
  AT_EnableRowSecurity: { enabled: true },
  AT_DisableRowSecurity: { enabled: false },
  AT_ForceRowSecurity: { forced: true },
  AT_NoForceRowSecurity: { forced: false },
};

export function switchSecurity(x: Context, table: DbObject, change: Partial<RowSecurity>): void {
  editSecurity(x, table, () => change);
  const state = `${(change.enabled ?? change.forced) ? '' : 'no longer '}${'forced' in change ? 'forced' : 'enabled'}`;
  remarkIfUnseen(x, table, `Row-level security is ${state}`);
}

export function createPolicy(x: Context, statement: CreatePolicyStmt, piece: Piece): void {
  const { policy_name: name = '', cmd_name: command = 'all', permissive = false } = statement;
  const table = requireObject(x, 'table', nameOfRelation(statement.table));
  const roles = granteesOf(x, statement.roles);
  if (x.complete && rolesIn(x, table, name).length > 0) {
    x.refuse({ code: '42710', message: `The policy ${name} exists already.`, advice: 'Use ALTER POLICY.' });
  }
  setRoles(x, table, name, roles);
  x.catalog.mark('any policy');
  const { using, check } = conditionsOf(x, table, statement, piece);
  const action = command.toUpperCase() as Policy['action'];
  const policy = { name, action, permissive, roles, using, check, source: x.source };
  editSecurity(x, table, ({ policies }) => ({
    policies: [...policies.filter((other) => other.name !== name), policy],
  }));
  remarkIfUnseen(x, table, `The policy ${name} is created`);
}

export function alterPolicy(x: Context, statement: AlterPolicyStmt, piece: Piece): void {
  const { policy_name: name = '', roles } = statement;
  const table = requireObject(x, 'table', nameOfRelation(statement.table));
  remarkIfUnseen(x, table, `The policy ${name} is altered`, rolesIn(x, table, name).length > 0);
  const named = granteesOf(x, roles);
  if (roles !== undefined) setRoles(x, table, name, named);
  const { using, check } = conditionsOf(x, table, statement, piece);
  editPolicy(x, table, name, (held) => ({
    roles: roles === undefined ? held.roles : named,
    using: using ?? held.using,
    check: check ?? held.check,
    source: x.source,
  }));
}

export function renamePolicy(x: Context, { relation, subname = '', newname = '' }: RenameStmt): void {
  const table = requireObject(x, 'table', nameOfRelation(relation));
  setRoles(x, table, newname, rolesIn(x, table, subname));
  setRoles(x, table, subname, []);
  editPolicy(x, table, subname, () => ({ name: newname }));
}

export function removePolicy(x: Context, table: DbObject, name: string): void {
  for (const role of rolesIn(x, table, name)) x.catalog.policies.delete(join(join(table.key, name), role));
  publishPolicies(x, table);
}

export function dropPolicy(x: Context, statement: DropStmt): void {
  const parts = stringsOf(itemsOf(statement.objects?.[0]));
  const name = parts.pop() ?? '';
  const table = lookUp(x, 'table', nameOfParts(parts), statement.missing_ok);
  if (table === undefined) return;
  const isKnown = rolesIn(x, table, name).length > 0;
  if (x.complete && !isKnown) {
    if (statement.missing_ok) return;
    x.refuse({ code: '42704', message: `The policy ${name} does not exist.`, advice: 'Add IF EXISTS.' });
  }
  requireOwnership(x, table);
  if (isKnown) removePolicy(x, table, name);
  remarkIfUnseen(x, table, `The policy ${name} is dropped`, isKnown || statement.missing_ok === true);
}

const CHANGES_ROWS =
  /^(?:insert\s+into|update|delete\s+from|merge\s+into|truncate(?:\s+table)?)\s+(?:only\s+)?((?:"[^"]*"|[\w$.])+)/i;

/** A policy often looks the login up in another table. A change to that table's rows is then one to access. */
export function remarkOnPolicyData(x: Context, bare: string): void {
  const written =
    x.thorough && !x.inRoutine && x.catalog.isMarked('any policy') ? CHANGES_ROWS.exec(bare)?.[1] : undefined;
  if (written === undefined || !x.catalog.isMarked('any grant')) return;
  const parts = splitNames(written.replace(/("[^"]*")|\./g, (_, quoted?: string) => quoted ?? ','));
  const changed = findObject(x, 'table', nameOfParts(parts));
  if (changed === undefined) return;
  const bodies = new Bodies(new Schema(x.state.objects));
  const decided = x.state.objects.values().filter((table) => {
    if (table.kind !== 'table' || table.dropped || table.id === changed.id || !table.security?.enabled)
      return false;
    const effects = table.security.policies.flatMap(({ using, check }) =>
      [using?.effect ?? [], check?.effect ?? []].flat(),
    );
    return bodies.of(effects.flatMap(namedIn), 'with views').named.has(changed.id);
  });
  if (decided.length === 0) return;
  const message = `This changes rows of ${describe(changed)}, by which policies decide who gets which rows of ${listOf(decided.map(labelOf))}.`;
  x.observe('note', message, CHECK_THE_ROWS);
}
