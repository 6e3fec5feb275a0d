/**
 * Reads the commonest statements of a history without the parser, which then need not even be loaded.
 * It gives the parser's tree, less what has no bearing on access. It does not look for syntax errors.
 */
import type { Node, ObjectType, RangeVar } from 'libpg-query';

/** Nothing when only the parser can tell. */
export type Quick = Node | 'harmless' | undefined;

/** A quoted name must be free of commas and dots here, so that lists can be split on them. */
const NAME = String.raw`(?:[a-z_][a-z0-9_]{0,62}(?![\w$])|"[ !#-+/-~-]{1,63}")`;
const QUALIFIED = String.raw`${NAME}(?:\.${NAME})?`;
const PRIVILEGE = '(?:select|insert|update|delete|truncate|references|trigger|usage|create|connect)';
const listOf = (item: string): string => String.raw`${item}(?:\s*,\s*${item}){0,99}`;
const form = (pattern: string): RegExp => new RegExp(`^${pattern.replaceAll(' +', String.raw`\s+`)}`, 'i');

const HARMLESS = form('(?:(?:create +(?:unique +)?|drop +)index|comment +on|analyze|vacuum|reindex)\\b');
/** Rows of plain values, and deletions of some rows: neither moves data from one table to another. */
const DML = form('(?:insert +into|delete +from(?=[^]*\\bwhere\\b))\\s');
/** Parsing more than this, only to look for a call among the values, would take too much memory. */
const BULK = 100_000;
const MOVES_DATA =
  /\b(?:select|table|update)\b|\b(?:values|where)\b[^]{0,2000}?\b(?!(?:values|now|in|conflict|and|or|gen_random_uuid)\b)[a-z_]\w*"?\(/i;
const CONSTANT = String.raw`${NAME}\s*=\s*(?:''|-?[\d.]+|null|true|false|now\(\))`;
const FILLS_SOME_ROWS = form(
  String.raw`update +(${QUALIFIED}) +set +${listOf(CONSTANT)} +(?=where\b[^]{0,2000}$)`,
);
/** Signs that a query may write to a catalog, change the session or run SQL given as text. */
export const SIDE_DOORS = /\bpg_|set_config|dblink|query_to_xml|\bcron\b|replicate_ddl|u&"/i;
const ALTER_TABLE = form(
  String.raw`alter +table +(if +exists +)?(?:only +)?(${QUALIFIED}) +(?=(?:add|alter)\s)`,
);
const ADD_COLUMN = form('add +(?:column +)?(if +not +exists +)?');
/** Cascading foreign keys, and expressions that fill a column from others or from a routine. */
const MORE_THAN_COLUMNS =
  /\b(?:cascade|set\s+(?:null|default|expression)|using|like|inherits|sequence|as(?!\s+identity))\b|\bdefault\s+\(*(?!(?:now|gen_random_uuid)\()[\w."]+\(/i;
const CREATE_TABLE = form(String.raw`create +table +(if +not +exists +)?(${QUALIFIED})\s*\(`);
const CREATE_VIEW = form(
  String.raw`create +(or +replace +)?view +(${QUALIFIED})\s*(?:\(\s*(${listOf(NAME)})\s*\)\s*)?` +
    String.raw`(?:with\s*\(\s*(security_\w+)(?:\s*=\s*([a-z]+))?\s*\)\s*)?\bas\b`,
);
const CONSTRAINT = /^(?:constraint|primary|unique|check|foreign|exclude|not)\b/i;
const COLUMN = new RegExp(String.raw`^(${NAME})\s+(?:((?:small|big)?serial)(?:\s|$))?`, 'i');
const GRANT = form(
  `(grant|revoke) +(all(?: +privileges)?|${listOf(PRIVILEGE)}) +on +(?:(table|sequence|schema|database) +)?` +
    `(${listOf(QUALIFIED)}) +(to|from) +(${listOf(NAME)})$`,
);
const GRANT_ROLE = form(`(grant|revoke) +(${listOf(NAME)}) +(to|from) +(${listOf(NAME)})$`);
const CREATE_ROLE = form(`create +(role|user) +(${NAME})(?: +with)?(?: +(login|nologin))?$`);
const NOT_A_PLAIN_NAME = /\b(?:current_user|current_role|session_user|none|all|user|group|table)\b/i;

const plain = (name: string): string => (name[0] === '"' ? name.slice(1, -1) : name.toLowerCase());
const namesIn = (list: string): string[] => list.split(',').map((name) => name.trim());
const text = (sval: string): Node => ({ String: { sval } });

function relation(qualified: string): RangeVar {
  const dot = qualified.indexOf('.');
  const schemaname = dot === -1 ? undefined : plain(qualified.slice(0, dot));
  return { schemaname, relname: plain(qualified.slice(dot + 1)) };
}

function roles(list: string): Node[] {
  return namesIn(list)
    .map(plain)
    .map((rolename) => ({
      RoleSpec:
        rolename === 'public' ? { roletype: 'ROLESPEC_PUBLIC' } : { roletype: 'ROLESPEC_CSTRING', rolename },
    }));
}

function privileges(list: string): Node[] {
  return namesIn(list).map((name) => ({ AccessPriv: { priv_name: plain(name) } }));
}

/** The parts between commas outside brackets, up to the bracket that closes the list. */
function elementsOf(list: string): string[] {
  const elements: string[] = [];
  let depth = 0;
  let start = 0;
  let at = 0;
  for (; at < list.length; at++) {
    const mark = list[at];
    if (mark === '"') at = Math.max(at, list.indexOf('"', at + 1));
    else if (mark === '(' || mark === '[') depth++;
    else if ((mark === ')' || mark === ']') && --depth < 0) break;
    else if (mark === ',' && depth === 0) {
      elements.push(list.slice(start, at).trim());
      start = at + 1;
    }
  }
  elements.push(list.slice(start, at).trim());
  return elements;
}

function column(definition: string): Node | undefined {
  const [head, name = '', serial] = COLUMN.exec(definition) ?? [];
  if (head === undefined || /serial/i.test(definition.slice(head.length))) return undefined;
  const constraints: Node[] = /\bas\s+identity\b/i.test(definition)
    ? [{ Constraint: { contype: 'CONSTR_IDENTITY' } }]
    : [];
  return {
    ColumnDef: {
      colname: plain(name),
      typeName: serial ? { names: [text('serial')] } : undefined,
      constraints,
    },
  };
}

function createTable(bare: string): Node | undefined {
  const [head, ifNotExists, name = ''] = CREATE_TABLE.exec(bare) ?? [];
  if (head === undefined || MORE_THAN_COLUMNS.test(bare)) return undefined;
  const tableElts = elementsOf(bare.slice(head.length))
    .filter((each) => !CONSTRAINT.test(each))
    .map(column);
  if (!tableElts.every((each) => each !== undefined)) return undefined;
  return { CreateStmt: { relation: relation(name), tableElts, if_not_exists: ifNotExists !== undefined } };
}

/** Without its query, which is left to the parser for when it is needed. */
function createView(bare: string): Node | undefined {
  const [head, replace, name = '', columns, option, value = 'on'] = CREATE_VIEW.exec(bare) ?? [];
  if (head === undefined) return undefined;
  return {
    ViewStmt: {
      view: relation(name),
      replace: replace !== undefined,
      aliases: columns === undefined ? undefined : namesIn(columns).map(plain).map(text),
      options: option === undefined ? undefined : [{ DefElem: { defname: plain(option), arg: text(value) } }],
    },
  };
}

function alterTable(bare: string): Node | 'harmless' | undefined {
  const [head, ifExists, name = ''] = ALTER_TABLE.exec(bare) ?? [];
  if (head === undefined || MORE_THAN_COLUMNS.test(bare)) return undefined;
  const cmds: Node[] = [];
  for (const command of elementsOf(bare.slice(head.length))) {
    const [verb, ifNotExists] = ADD_COLUMN.exec(command) ?? [];
    const rest = command.slice(verb?.length);
    if (verb === undefined ? /^alter\s(?![^]*\bidentity\b)/i.test(rest) : CONSTRAINT.test(rest)) continue;
    const def = verb === undefined ? undefined : column(rest);
    if (def === undefined) return undefined;
    cmds.push({ AlterTableCmd: { subtype: 'AT_AddColumn', def, missing_ok: ifNotExists !== undefined } });
  }
  const missing_ok = ifExists !== undefined;
  return cmds.length === 0
    ? 'harmless'
    : { AlterTableStmt: { relation: relation(name), cmds, objtype: 'OBJECT_TABLE', missing_ok } };
}

/** Only its table is given: it puts constants into some rows, which matters only if that sets off code. */
function update(bare: string): Node | undefined {
  const [head, name = ''] = FILLS_SOME_ROWS.exec(bare) ?? [];
  if (head === undefined || MOVES_DATA.test(bare.slice(head.length))) return undefined;
  return { UpdateStmt: { relation: relation(name) } };
}

function grant(bare: string): Node | undefined {
  const [, verb, list = '', kind = 'table', names = '', preposition = '', grantees = ''] =
    GRANT.exec(bare) ?? [];
  if (verb === undefined || NOT_A_PLAIN_NAME.test(`${names} ${grantees}`)) return undefined;
  const isRelation = /table|sequence/i.test(kind);
  const is_grant = /^g/i.test(verb);
  if (is_grant !== /^t/i.test(preposition) || (!isRelation && names.includes('.'))) return undefined;
  return {
    GrantStmt: {
      is_grant,
      targtype: 'ACL_TARGET_OBJECT',
      objtype: `OBJECT_${kind.toUpperCase()}` as ObjectType,
      objects: namesIn(names).map((name) => (isRelation ? { RangeVar: relation(name) } : text(plain(name)))),
      privileges: /^all/i.test(list) ? undefined : privileges(list),
      grantees: roles(grantees),
    },
  };
}

function grantRole(bare: string): Node | undefined {
  const [, verb, granted = '', preposition = '', members = ''] = GRANT_ROLE.exec(bare) ?? [];
  if (verb === undefined || NOT_A_PLAIN_NAME.test(bare)) return undefined;
  const is_grant = /^g/i.test(verb);
  if (is_grant !== /^t/i.test(preposition)) return undefined;
  return { GrantRoleStmt: { is_grant, granted_roles: privileges(granted), grantee_roles: roles(members) } };
}

function createRole(bare: string): Node | undefined {
  const [, noun, name = '', login] = CREATE_ROLE.exec(bare) ?? [];
  if (noun === undefined || NOT_A_PLAIN_NAME.test(name) || plain(name) === 'public') return undefined;
  const arg: Node = { Boolean: { boolval: login?.toLowerCase() === 'login' } };
  return {
    CreateRoleStmt: {
      stmt_type: noun.toLowerCase() === 'user' ? 'ROLESTMT_USER' : 'ROLESTMT_ROLE',
      role: plain(name),
      options: login === undefined ? [] : [{ DefElem: { defname: 'canlogin', arg } }],
    },
  };
}

/** Whether the tree lacks a part that may turn out to matter. */
export function isIncomplete(quick: Quick): boolean {
  return typeof quick === 'object' && ('ViewStmt' in quick || 'UpdateStmt' in quick);
}

export function readQuickly(bare: string): Quick {
  if (SIDE_DOORS.test(bare)) return undefined;
  if (
    HARMLESS.test(bare) ||
    (DML.test(bare) && !(bare.length > BULK ? /\bselect\b/i : MOVES_DATA).test(bare))
  )
    return 'harmless';
  // To the server, a no-break space is a letter.
  if (/[\u0080-\uffff]/.test(bare)) return undefined;
  switch (bare[0]?.toLowerCase()) {
    case 'a':
      return alterTable(bare);
    case 'c':
      return createTable(bare) ?? createView(bare) ?? createRole(bare);
    case 'u':
      return update(bare);
    default:
      return grantRole(bare) ?? grant(bare);
  }
}
