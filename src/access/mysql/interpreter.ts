import type { Statement } from '../../migrations/statement.ts';
import type { Interpreter, InterpreterOptions, Observation } from '../interpreter.ts';
import { applyCommand } from './apply/command.ts';
import { branchesOf } from './apply/prepared.ts';
import { type Session, Step } from './apply/step.ts';
import { type Dialect, dialectOf, storedName } from './dialect.ts';
import { inventoryOf } from './inventory.ts';
import { Lexer, linesBetween } from './lexer.ts';
import { type Command, INERT, isAccountCommand } from './parse/commands.ts';
import { shapeFault } from './parse/refusals.ts';
import { type Parsed, parseStatement } from './parse/statement.ts';
import { Server } from './server.ts';
import { splitStatements } from './split.ts';
import { recordObjects } from './record/command.ts';
import { endSession } from './record/tables.ts';

/** Stands for the session's database in a review that was not told its name. */
const UNNAMED_DATABASE = '${DATABASE}';
const MAX_CACHED = 300_000;

interface Piece extends Parsed {
  readonly sql: string;
  /** Lines from the start of the text that it was split from. */
  readonly offset: number;
  /** What the thorough check of its shape found. Filled in on first use. */
  fault?: Command;
}

/** Most SQL is the same in every environment, and at the base and the head of a change. */
const caches = new Map<string, Map<string, Piece[]>>();

function cacheFor({ title, oldest, newest, foldsNames = false }: Dialect): Map<string, Piece[]> {
  const key = `${title} ${oldest} ${newest} ${foldsNames}`;
  const cache = caches.get(key) ?? new Map<string, Piece[]>();
  caches.set(key, cache);
  return cache;
}

function freshSession(options: InterpreterOptions): Session {
  return {
    database: storedName(options.database ?? UNNAMED_DATABASE, options),
    autoCreatesUsers: false,
    temporaryTables: new Set(),
    prepared: new Map(),
    previous: '',
    savedSettings: new Set(),
  };
}

/** Account statements in version comments that this server passes over, though a reader may think they run. */
function skippedComments({ sql, line }: Statement, dialect: Dialect): Observation[] {
  if (!/\/\*M?!/.test(sql)) return [];
  const lexer = new Lexer(sql, dialect);
  while (lexer.nextMark().kind !== 'end');
  let counted = 0;
  return lexer.skipped
    .filter((comment) => isAccountCommand(parseStatement(comment.sql, dialect).command))
    .map(({ start }) => {
      line += linesBetween(sql, counted, start);
      counted = start;
      return {
        kind: 'unknown',
        line,
        message: `${dialect.title} passes over the account statement in this version comment. Another server may run it.`,
        advice: 'Take the statement out of the comment, or remove it.',
      };
    });
}

export function createMysqlInterpreter(options: InterpreterOptions): Interpreter {
  const dialect = { ...dialectOf(options.engine, options.serverVersion), foldsNames: options.foldsNames };
  const server = new Server(dialect, options.partialRevokes === true);
  server.state.server = { engine: options.engine, migrator: `${options.user ?? 'CURRENT_USER'}@%` };
  const cache = cacheFor(dialect);
  let session = freshSession(options);

  function piecesOf({ sql: text, varies }: Statement): Piece[] {
    let pieces = varies ? undefined : cache.get(text);
    if (pieces === undefined) {
      pieces = splitStatements({ sql: text, line: 0 }, dialect).map(({ sql, line }) => ({
        sql,
        offset: line,
        ...parseStatement(sql, dialect),
      }));
      // Each environment reads the same SQL in the same order, so a cache that made room would never be hit.
      if (!varies && cache.size < MAX_CACHED) cache.set(text, pieces);
    }
    return pieces;
  }

  async function runPiece(piece: Piece, step: Step, thorough: boolean): Promise<void> {
    const { command } = piece;
    const { journal } = server.state;
    const mark = journal.mark();
    const branches = command.kind === 'execute' ? branchesOf(step, command) : undefined;
    // Which of them runs is not known, so neither they nor later statements are certain to fail.
    if (branches !== undefined) step.doubt('objects');
    for (const each of branches ?? [piece]) {
      await applyCommand(step, each.command);
      if (!step.failed) await recordObjects(step, each.command, each.sql);
    }
    session.previous = piece.sql;
    if (piece.versionDependent && isAccountCommand(command) && journal.mark() !== mark) {
      const message =
        "Whether the version comment in this account statement runs depends on the server's release.";
      step.observe('unknown', message, 'Take the SQL out of the comment.');
    }
    if (!thorough || command.kind === 'invalid' || isAccountCommand(command)) return;
    piece.fault ??= shapeFault(piece.sql, dialect, !piece.compound) ?? INERT;
    await applyCommand(step, piece.fault);
  }

  return {
    state: server.state,
    inventory: inventoryOf(server),

    startSession() {
      endSession(server.state, session);
      session = freshSession(options);
    },

    async run(statement, file, thorough) {
      const observations = skippedComments(statement, dialect);
      for (const piece of piecesOf(statement)) {
        const step = new Step(
          { server, dialect, options, session, until: statement.expires, examined: thorough },
          { file, line: statement.line + piece.offset },
        );
        await runPiece(piece, step, thorough);
        for (const seen of step.observations) observations.push(seen);
      }
      return observations;
    },
  };
}
