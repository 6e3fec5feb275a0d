import { nearest } from '../../../migrations/suggest.ts';
import {
  acceptProgramKind,
  type ProgramKind,
  readBody,
  seesAnonymousBlock,
  skipHeader,
  skipModifiers,
} from '../compound.ts';
import { Refusal } from '../cursor.ts';
import type { Dialect } from '../dialect.ts';
import { OTHER_OBJECTS, VERBS } from '../keywords.ts';
import { type Command, INERT, isAccountCommand, type Program, type RoutineType } from './commands.ts';
import { grant, revoke, seesHeadlessGrant } from './grants.ts';
import { Parser } from './parser.ts';
import { hasBareSecret, refused, unknownVerb } from './refusals.ts';
import { assignments, mixedSet } from './set.ts';
import * as tables from './tables.ts';
import * as users from './users.ts';

/** Statements within statements: bodies, and the SQL that PREPARE is given. */
const MAX_NESTING = 8;

const OBJECTS = [
  'USER',
  'ROLE',
  'TABLE',
  'VIEW',
  'INDEX',
  'DATABASE',
  'PROCEDURE',
  'FUNCTION',
  'TRIGGER',
  'EVENT',
];
/** What may stand in a body, beyond what may stand outside one. */
const BODY_VERBS = ['DECLARE', 'RETURN', 'LEAVE', 'ITERATE', 'OPEN', 'FETCH', 'CLOSE'];

export interface Parsed {
  readonly command: Command;
  /** Part of it is in a version comment that the server may or may not run. */
  readonly versionDependent: boolean;
  /** Other statements may stand inside it. */
  readonly compound: boolean;
}

function opaque(message: string, advice = 'Check by hand what it does to access.'): Command {
  return { kind: 'opaque', message, advice };
}

function program(parser: Parser, nesting: number): Program {
  const { statements, closed } = readBody(parser);
  const commands = statements.map(({ start, end }) =>
    read(new Parser(parser.sql.slice(start, end), parser.dialect), nesting + 1),
  );
  // One word may follow END: its label.
  if (!parser.done && !VERBS.has(parser.peek().key)) parser.take();
  parser.expectEnd();
  return { commands, closed };
}

function createProgram(parser: Parser, type: ProgramKind, orReplace: boolean, nesting: number): Command {
  if (type === 'PACKAGE') return opaque('The routines of a package are not read.');
  const ifNotExists = parser.accept('IF', 'NOT', 'EXISTS');
  const name = parser.objectName();
  if (type === 'FUNCTION' && parser.sees('RETURNS')) return opaque('This loads a function from a library.');
  const definer = skipHeader(parser, type);
  return {
    kind: 'create-program',
    type,
    name,
    orReplace,
    ifNotExists,
    definer,
    program: program(parser, nesting),
  };
}

function otherObject(parser: Parser, verb: string): Command {
  const token = parser.peek();
  if (OTHER_OBJECTS.has(token.key)) return INERT;
  const meant = token.kind === 'word' ? nearest(token.key, OBJECTS) : undefined;
  if (meant !== undefined && meant !== token.key) {
    throw new Refusal(token, `it has no ${verb} ${token.key}`, `Did you mean ${verb} ${meant}?`);
  }
  const advice = `After ${verb}, name a kind of object, such as USER or TABLE. Or check "engine" in db-migrate.yaml.`;
  throw new Refusal(token, `it has no such ${verb} statement`, advice);
}

function create(parser: Parser, nesting: number): Command {
  const { orReplace, temporary } = skipModifiers(parser);
  if (parser.accept('USER')) return users.createUser(parser, orReplace);
  if (parser.accept('ROLE')) return users.createRole(parser, orReplace);
  if (parser.acceptOneOf('TABLE', 'SEQUENCE')) {
    return tables.createTable(parser, temporary ? 'temporary' : 'table', orReplace);
  }
  if (parser.accept('VIEW')) return tables.createView(parser, orReplace);
  if (parser.acceptOneOf('DATABASE', 'SCHEMA')) {
    return orReplace ? { kind: 'drop-database', database: parser.objectName().name } : INERT;
  }
  const type = acceptProgramKind(parser);
  return type ? createProgram(parser, type, orReplace, nesting) : otherObject(parser, 'CREATE');
}

function alter(parser: Parser, nesting: number): Command {
  skipModifiers(parser);
  if (parser.accept('USER')) return users.alterUser(parser);
  if (parser.accept('TABLE')) return tables.alterTable(parser);
  if (parser.accept('VIEW')) return tables.createView(parser, true);
  if (parser.accept('EVENT')) return createProgram(parser, 'EVENT', true, nesting);
  if (parser.acceptOneOf('PROCEDURE', 'FUNCTION')) {
    const name = parser.objectName();
    parser.skipTo('SECURITY');
    return { kind: 'alter-routine', name, definer: parser.sees('SECURITY', 'DEFINER') };
  }
  return parser.acceptOneOf('DATABASE', 'SCHEMA', 'SEQUENCE') ? INERT : otherObject(parser, 'ALTER');
}

function drop(parser: Parser): Command {
  const { temporary } = skipModifiers(parser);
  const account = parser.acceptOneOf('USER', 'ROLE');
  if (account !== undefined) return users.dropAccount(parser, account === 'ROLE');
  if (parser.acceptOneOf('TABLE', 'TABLES', 'SEQUENCE')) {
    return tables.dropTable(parser, temporary ? 'temporary' : 'table');
  }
  if (parser.accept('VIEW')) return tables.dropTable(parser, 'view');
  if (parser.acceptOneOf('DATABASE', 'SCHEMA')) {
    parser.accept('IF', 'EXISTS');
    return { kind: 'drop-database', database: parser.objectName().name };
  }
  const kind = acceptProgramKind(parser);
  if (kind === undefined) return otherObject(parser, 'DROP');
  if (kind === 'TRIGGER' || kind === 'EVENT') return INERT;
  const type = (
    kind === 'PACKAGE' && parser.accept('BODY') ? 'package body' : kind.toLowerCase()
  ) as RoutineType;
  return { kind: 'drop-routine', type, ifExists: parser.accept('IF', 'EXISTS'), name: parser.objectName() };
}

function set(parser: Parser, nesting: number): Command {
  if (parser.sees('ROLE') && parser.peek(1).key !== '=') return users.setRole(parser);
  if (parser.sees('SESSION', 'AUTHORIZATION')) return opaque('Later statements run as another account.');
  if (parser.sees('STATEMENT') && parser.peek(1).key !== '=') {
    parser.take();
    const prefix = assignments(parser, 'FOR');
    parser.expect('FOR');
    const command = dispatch(parser, nesting + 1);
    const setsMode =
      prefix.kind !== 'set' || prefix.assignments.some(({ variable }) => variable === 'sql_mode');
    // Without NO_AUTO_CREATE_USER, a GRANT makes an account that has no password.
    return setsMode && isAccountCommand(command)
      ? opaque('This account statement runs under its own sql_mode.')
      : command;
  }
  let command: Command;
  if (parser.accept('PASSWORD')) command = users.setPassword(parser);
  else if (parser.accept('DEFAULT', 'ROLE')) command = users.setDefaultRole(parser);
  else return assignments(parser);
  return parser.dialect.mariadb && parser.sees(',') ? mixedSet() : command;
}

/** Whether the dynamic SQL that comes next is one literal, and a statement that changes nothing we follow. */
function isHarmless(parser: Parser, nesting: number): boolean {
  if (parser.peek().kind !== 'string') return false;
  const sql = parser.value(parser.take());
  if (!parser.done && !parser.sees('USING')) return false;
  return !sql.includes('__secret_') && read(new Parser(sql, parser.dialect), nesting + 1).kind === 'inert';
}

function execute(parser: Parser, nesting: number): Command {
  if (!parser.sees('IMMEDIATE') || parser.peek(1).kind === 'end') {
    return { kind: 'execute', name: parser.objectName().name.toLowerCase() };
  }
  parser.take();
  if (isHarmless(parser, nesting)) return INERT;
  return opaque(
    'EXECUTE IMMEDIATE runs dynamic SQL, which may change access.',
    'Write the statement itself.',
  );
}

function dispatch(parser: Parser, nesting: number): Command {
  if (nesting > MAX_NESTING) return opaque('Statements are nested too deeply to follow.');
  if (parser.done || parser.sees('(')) return INERT;
  if (seesAnonymousBlock(parser)) {
    parser.only('MariaDB', 'compound statements outside stored programs', 'Put the block in a procedure.');
    return { kind: 'block', program: program(parser, nesting) };
  }
  if (seesHeadlessGrant(parser)) throw parser.expected('GRANT or REVOKE');
  const verb = parser.take();
  switch (verb.key) {
    case 'GRANT':
      return grant(parser);
    case 'REVOKE':
      return revoke(parser);
    case 'CREATE':
      return create(parser, nesting);
    case 'ALTER':
      return alter(parser, nesting);
    case 'DROP':
      return drop(parser);
    case 'RENAME':
      if (parser.accept('USER')) return users.renameUser(parser);
      return parser.acceptOneOf('TABLE', 'TABLES')
        ? tables.renameTable(parser)
        : otherObject(parser, 'RENAME');
    case 'SET':
      return set(parser, nesting);
    case 'USE':
      return { kind: 'use', database: parser.objectName().name };
    case 'INSERT':
    case 'REPLACE':
      return tables.insert(parser);
    case 'UPDATE':
    case 'DELETE':
      return tables.change(parser, verb.key);
    case 'TRUNCATE':
      return tables.truncate(parser);
    case 'LOAD':
      return tables.load(parser);
    // MariaDB's ANALYZE runs the statement that it measures.
    case 'ANALYZE':
    case 'WITH':
      return parser.skipTo('SELECT', 'UPDATE', 'DELETE', 'INSERT', 'REPLACE')
        ? dispatch(parser, nesting + 1)
        : INERT;
    case 'CALL':
      return { kind: 'call', routine: parser.objectName() };
    case 'PREPARE': {
      const name = parser.objectName().name.toLowerCase();
      const harmless = parser.accept('FROM') && isHarmless(parser, nesting);
      const isVariable = parser.previous?.key === 'FROM' && parser.peek().kind === 'at';
      const variable = isVariable ? parser.value(parser.take()).toLowerCase() : undefined;
      return { kind: 'prepare', name, harmless, variable: parser.done ? variable : undefined };
    }
    case 'EXECUTE':
      return execute(parser, nesting);
    case 'BINLOG':
    case 'IMPORT':
    case 'INSTALL':
    case 'UNINSTALL':
      return opaque(`What ${verb.key} does to access cannot be read from the statement.`);
    default:
      return VERBS.has(verb.key) || (nesting > 0 && BODY_VERBS.includes(verb.key))
        ? INERT
        : unknownVerb(parser, verb);
  }
}

function read(parser: Parser, nesting: number): Command {
  let command: Command;
  try {
    command = dispatch(parser, nesting);
    if (isAccountCommand(command) || command.kind === 'use') parser.expectEnd();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    command = refused(parser, error);
  }
  if (command.kind === 'invalid' && hasBareSecret(parser.sql, parser.dialect)) {
    const advice = 'Use a secret variable only inside quotes, as a password.';
    return opaque('A secret variable stands here as SQL, which a review cannot see.', advice);
  }
  return command;
}

/** The splitter keeps a version comment whole, so a second statement can hide behind a semicolon in one. */
function hidesStatement(sql: string, dialect: Dialect): boolean {
  if (!sql.includes(';') || !/\/\*M?!/.test(sql)) return false;
  const parser = new Parser(sql, dialect);
  parser.skipTo();
  while (parser.accept(';'));
  return !parser.done;
}

/** Reads one SQL statement. */
export function parseStatement(sql: string, dialect: Dialect): Parsed {
  const parser = new Parser(sql, dialect);
  const prefixed = parser.sees('SET', 'STATEMENT');
  let command = read(parser, 0);
  const compound = prefixed || 'program' in command || command.kind === 'opaque';
  if (!compound && hidesStatement(sql, dialect)) {
    command = opaque(
      'A version comment holds several statements.',
      'Give each statement a comment of its own.',
    );
  }
  return { command, compound, versionDependent: parser.lexer.versionDependent };
}
