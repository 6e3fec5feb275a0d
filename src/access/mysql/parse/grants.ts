import { didYouMean } from '../../../migrations/suggest.ts';
import { Cursor, Refusal } from '../cursor.ts';
import { storedName } from '../dialect.ts';
import {
  ALL,
  COLUMN_PRIVILEGES,
  GRANT_OPTION,
  isDynamic,
  privilegeNamed,
  privilegesAt,
} from '../privileges.ts';
import type {
  AccountName,
  Command,
  Grantor,
  Leniency,
  Privilege,
  RoutineType,
  Scope,
  UserSpec,
} from './commands.ts';
import { NO_ROLE_NAMES, RESERVED } from '../keywords.ts';
import type { Parser } from './parser.ts';
import { limit, requirement, userSpec } from './users.ts';

/** A list of privileges and a list of roles look alike until the word after them. */
function namesPrivileges(parser: Parser): boolean {
  const ahead = new Cursor(parser.sql.slice(parser.peek().start), parser.dialect);
  if (ahead.sees('LOAD', 'FROM', 'S3')) return true;
  if (['SELECT', 'INSERT', 'UPDATE', 'DELETE'].includes(ahead.peek().key)) return true;
  return ahead.skipTo('ON', 'TO', 'FROM') === 'ON';
}

/** `SELECT, INSERT ON t TO u`: privileges that have lost their verb, and so look like another statement. */
export function seesHeadlessGrant(parser: Parser): boolean {
  const keys = [0, 1, 2].map((distance) => parser.peek(distance).key);
  const end = keys.findIndex((key) => key === 'ON' || key === ',');
  if (end > 0 && privilegeNamed(keys.slice(0, end).join(' '), parser.dialect) !== undefined) return true;
  if (!COLUMN_PRIVILEGES.some((name) => parser.sees(name, '('))) return false;
  const ahead = new Cursor(parser.sql.slice(parser.peek().start), parser.dialect);
  return ahead.skipTo('ON', 'FROM', 'JOIN', 'STRAIGHT_JOIN') === 'ON';
}

/** With `anyWord`, a word that names no privilege passes, as it does in MySQL's REVOKE on *.* or with IF EXISTS. */
function privilege(parser: Parser, anyWord: boolean): Privilege {
  const first = parser.peek();
  const words: string[] = [];
  if (parser.accept('LOAD', 'FROM')) words.push('LOAD', 'FROM');
  while (parser.peek().kind === 'word' && !['ON', 'TO', 'FROM'].includes(parser.peek().key)) {
    words.push(parser.take().key);
  }
  if (words.length === 0 && !parser.dialect.mariadb && ['name', 'string'].includes(first.kind)) {
    const quoted = parser.value(parser.take()).toUpperCase();
    if (!isDynamic(quoted) && !anyWord)
      throw new Refusal(first, 'it has no such privilege', 'Remove the quotes.');
    // In quotes, even SELECT is only a word.
    words.push(isDynamic(quoted) ? quoted : `'${quoted}'`);
  }
  if (words.length === 0) throw parser.expected('a privilege');
  const passes = anyWord && words.length === 1 && !RESERVED.has(first.key) && !NO_ROLE_NAMES.has(first.key);
  const name = privilegeNamed(words.join(' '), parser.dialect) ?? (passes ? words[0] : undefined);
  if (name === undefined) {
    const hint = didYouMean(words.join(' '), [...privilegesAt('global', parser.dialect), 'ALL PRIVILEGES']);
    throw new Refusal(
      first,
      'it has no such privilege',
      `Name a privilege of ${parser.dialect.title}.${hint}`,
    );
  }
  // After any word that is no static privilege, MySQL reads a list of columns and passes over it.
  const isWord = !parser.dialect.mariadb && (isDynamic(name) || !privilegeNamed(name, parser.dialect));
  if (!(isWord || COLUMN_PRIVILEGES.includes(name)) || !parser.accept('(')) return { name };
  const columns = parser.list(() => parser.name('the name of a column'));
  parser.expect(')');
  return isWord ? { name } : { name, columns };
}

function isOnEverything(parser: Parser): boolean {
  const ahead = new Cursor(parser.sql.slice(parser.peek().start), parser.dialect);
  return ahead.skipTo('ON') === 'ON' && ahead.sees('ON', '*', '.', '*');
}

function privileges(parser: Parser, anyWord: boolean): Privilege[] {
  const first = parser.peek();
  const list = parser.list(() => privilege(parser, anyWord));
  if (list.length > 1 && list.some(({ name }) => name === ALL)) {
    const advice =
      'To revoke everything, write REVOKE ALL PRIVILEGES, GRANT OPTION FROM … with no ON. ' +
      'For one object, give ALL a statement of its own.';
    throw new Refusal(first, 'ALL cannot stand in a list of privileges', advice);
  }
  return list;
}

function routineType(parser: Parser): RoutineType | undefined {
  // Only MySQL 8 reserves FUNCTION. Elsewhere it may also be a name, and so may PACKAGE.
  const mayBeName = parser.dialect.mariadb || parser.dialect.newest < 80000;
  if (mayBeName && ['.', 'TO', 'FROM'].includes(parser.peek(1).key)) return undefined;
  if (parser.accept('PROCEDURE')) return 'procedure';
  if (parser.accept('FUNCTION')) return 'function';
  if (!parser.dialect.mariadb || !parser.accept('PACKAGE')) return undefined;
  return parser.accept('BODY') ? 'package body' : 'package';
}

function scope(parser: Parser): Scope {
  parser.expect('ON');
  const type = routineType(parser);
  if (type === undefined) parser.accept('TABLE');
  if (parser.peek().kind === 'string') {
    const advice = 'Put the names of databases and tables in backticks, or in no quotes.';
    throw new Refusal(parser.peek(), 'a name is expected, not a string', advice);
  }
  const object = (database: string | undefined, name: string): Scope => {
    const named = database === undefined ? { name } : { database, name };
    return type === undefined ? { level: 'table', ...named } : { level: 'routine', type, ...named };
  };
  const wide = (found: Scope): Scope => {
    if (type === undefined) return found;
    const advice = 'Name the routine, or grant EXECUTE on the database without PROCEDURE or FUNCTION.';
    throw new Refusal(parser.previous ?? parser.peek(), 'a routine cannot be named with *', advice);
  };
  if (parser.accept('*', '.', '*')) return wide({ level: 'global' });
  if (parser.accept('*')) return wide({ level: 'database' });
  const first = storedName(parser.name('a database or table'), parser.dialect);
  if (parser.sees('-') || parser.sees('%') || parser.sees('\\')) {
    throw new Refusal(
      parser.peek(),
      'an unquoted name cannot hold this character',
      'Put the name in backticks.',
    );
  }
  if (!parser.accept('.')) return object(undefined, first);
  if (parser.accept('*')) return wide({ level: 'database', database: first });
  return object(first, storedName(parser.name('a table or *'), parser.dialect));
}

function privilegesOn(parser: Parser, anyWord = false): { privileges: Privilege[]; scope: Scope } {
  if (!parser.accept('PROXY', 'ON')) return { privileges: privileges(parser, anyWord), scope: scope(parser) };
  return { privileges: [{ name: 'PROXY' }], scope: { level: 'proxy', user: parser.accountName() } };
}

function roles(parser: Parser): AccountName[] {
  const list = parser.list(() => parser.roleName());
  if (list.length > 1) parser.only('MySQL', 'list of roles here', 'Write one statement for each role.');
  return list;
}

/** Until MySQL 8, GRANT could do the work of CREATE USER and ALTER USER. On MariaDB it still can. */
function changesAccount(parser: Parser, clause: string): void {
  if (parser.dialect.newest < 80000) return;
  parser.only('MariaDB', `${clause} in GRANT`, 'Move the clause to CREATE USER or ALTER USER.');
}

function grantees(parser: Parser): UserSpec[] {
  parser.expect('TO');
  return parser.list(() => {
    const user = userSpec(parser);
    if (user.credentials.length > 0) changesAccount(parser, 'IDENTIFIED');
    return user;
  });
}

function grantor(parser: Parser): Grantor {
  const name = parser.accountName();
  if (!parser.accept('WITH', 'ROLE') || parser.accept('NONE')) return { name, roles: [], except: [] };
  const all = parser.acceptOneOf('ALL', 'DEFAULT');
  const except = all === 'ALL' && parser.accept('EXCEPT') ? roles(parser) : [];
  return { name, roles: all ?? roles(parser), except };
}

export function grant(parser: Parser): Command {
  if (!namesPrivileges(parser)) {
    const command = { kind: 'grant-role', roles: roles(parser), users: grantees(parser) } as const;
    return { ...command, admin: parser.accept('WITH', 'ADMIN', 'OPTION') };
  }
  const what = privilegesOn(parser);
  const users = grantees(parser);
  const settings = what.scope.level === 'proxy' ? {} : requirement(parser);
  if ('REQUIRE' in settings) changesAccount(parser, 'REQUIRE');
  if (parser.accept('WITH')) {
    do {
      const next = limit(parser);
      if (next === undefined) {
        parser.expect('GRANT', 'OPTION');
        what.privileges.push({ name: GRANT_OPTION, trailing: true });
      } else {
        changesAccount(parser, 'resource limit');
        Object.assign(settings, next);
      }
    } while (parser.sees('GRANT', 'OPTION') || parser.peek().key.startsWith('MAX_'));
  }
  const as = !parser.dialect.mariadb && what.scope.level !== 'proxy' && parser.accept('AS');
  return { kind: 'grant', ...what, users, options: { settings }, ...(as && { as: grantor(parser) }) };
}

function revokees(parser: Parser, ifExists: boolean): Leniency & { names: AccountName[] } {
  parser.expect('FROM');
  const names = parser.list(() => parser.accountName());
  const ignoreUnknownUser = parser.accept('IGNORE', 'UNKNOWN', 'USER');
  if (ignoreUnknownUser) parser.only('MySQL', 'IGNORE UNKNOWN USER', 'Remove the clause.');
  return { names, ifExists, ignoreUnknownUser };
}

export function revoke(parser: Parser): Command {
  const ifExists = parser.accept('IF', 'EXISTS');
  if (ifExists) parser.only('MySQL', 'REVOKE IF EXISTS', 'Remove IF EXISTS.');
  if (namesPrivileges(parser)) {
    const anyWord = !parser.dialect.mariadb && (ifExists || isOnEverything(parser));
    return { kind: 'revoke', ...privilegesOn(parser, anyWord), ...revokees(parser, ifExists) };
  }
  if (parser.accept('ALL')) {
    parser.accept('PRIVILEGES');
    if (!parser.accept(',', 'GRANT', 'OPTION')) {
      const advice = 'Write REVOKE ALL PRIVILEGES, GRANT OPTION FROM …, or name an object with ON.';
      throw new Refusal(parser.peek(), 'ON or ", GRANT OPTION" is expected', advice);
    }
    return { kind: 'revoke-everything', ...revokees(parser, ifExists) };
  }
  const adminOnly = parser.accept('ADMIN', 'OPTION', 'FOR');
  if (adminOnly) parser.only('MariaDB', 'REVOKE ADMIN OPTION FOR', 'Revoke the role and grant it again.');
  return { kind: 'revoke-role', roles: roles(parser), adminOnly, ...revokees(parser, ifExists) };
}
