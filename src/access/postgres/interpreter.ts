import type { Interpreter, InterpreterOptions, Observation } from '../interpreter.ts';
import { PUBLIC } from '../model.ts';
import { Context, Refusal } from './context.ts';
import { execute, executePiece, mayNeedParser } from './apply/execute.ts';
import { plainEntries, setEntries } from './catalog/holdings.ts';
import { topLevel } from './catalog/lookup.ts';
import { inventoryOf } from './inventory.ts';
import { DATABASE_OWNER } from './names.ts';
import { addObject } from './catalog/objects.ts';
import { isParserReady, loadParser, type Piece, piecesOf } from './parse/parser.ts';
import { runProcedural } from './plpgsql/run.ts';
import { blankRole, putRole } from './catalog/roles.ts';
import { unlistedOf } from './catalog/unlisted.ts';
import { resetSession } from './apply/session.ts';

/** How many statements one DO block or call may come to, with its loops unrolled. */
const MOST_STEPS = 50_000;

/** A new database on RDS: the master user owns it, and may manage roles and databases. */
function startServer(x: Context): void {
  putRole(x, blankRole(x, PUBLIC, 'builtin'));
  putRole(x, { ...blankRole(x, x.user, 'builtin'), login: true, createdb: true, createrole: true });
  if (x.database !== '') addObject(x, 'database', topLevel(x.database), { origin: 'builtin' });
  const schema = addObject(x, 'schema', topLevel('public'), { origin: 'builtin', owner: DATABASE_OWNER });
  setEntries(x, schema, PUBLIC, plainEntries(['USAGE'], true));
}

function runPiece(x: Context, piece: Piece): void {
  const mark = x.state.journal.mark();
  const seen = x.observations.length;
  const { source } = x;
  x.steps = MOST_STEPS;
  try {
    executePiece(x, piece);
  } catch (error) {
    x.state.journal.undo(mark);
    x.source = source;
    if (error instanceof Refusal) {
      // What is written stays wrong, whether or not the statement takes effect.
      const lasting = x.observations
        .splice(seen)
        .filter(({ kind }) => /password|unsupported|too-long|semicolon|syntax/.test(kind));
      x.observations.push(...lasting, error.failure);
    } else if (error instanceof RangeError) {
      x.unknown(
        'This statement is too large or too deeply nested to be read.',
        'Split it into simpler statements.',
      );
    } else {
      throw error;
    }
  }
}

/** A loop says the same thing in each round. */
function distinct(observations: Observation[]): Observation[] {
  if (observations.length < 2) return observations;
  return [
    ...new Map(observations.map((seen) => [`${seen.kind} ${seen.line} ${seen.message}`, seen])).values(),
  ];
}

/** `start` fills the server before the first statement. */
export function createPostgresInterpreter(options: InterpreterOptions, start = startServer): Interpreter {
  const x = new Context(options, { sql: execute, plpgsql: runProcedural });
  start(x);
  x.sessionStart = x.state.journal.mark();
  return {
    state: x.state,
    inventory: inventoryOf(x),
    unlisted: unlistedOf(x),

    startSession(inTransaction = false) {
      resetSession(x);
      // On DSQL the runner commits each DDL statement alone.
      x.inTransaction = inTransaction && !x.isDsql;
      x.sessionStart = x.state.journal.mark();
    },

    async run({ sql, line, varies, expires }, file, thorough) {
      x.sql = sql;
      x.varies = varies === true;
      x.until = expires;
      x.thorough = thorough;
      x.observations = [];
      for (const piece of piecesOf(sql, varies ? 'never' : thorough ? 'always' : 'if parsed')) {
        // Other interpreters share the parser, and one of them can break it while this one waits.
        while (!isParserReady() && mayNeedParser(x, piece)) await loadParser();
        x.source = { file, line: line + piece.lineOffset };
        runPiece(x, piece);
      }
      return distinct(x.observations);
    },
  };
}
