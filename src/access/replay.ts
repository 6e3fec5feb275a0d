import { type Config, type Environment, externalAccountTest } from '../migrations/config.ts';
import type { Directory } from '../migrations/directory.ts';
import { familyOf } from '../migrations/engine.ts';
import { expand, type Scope } from '../migrations/expand.ts';
import type { MigrationFile } from '../migrations/file.ts';
import type { Problem } from '../migrations/problem.ts';
import { remarksOnEnd } from './ends-given.ts';
import type { Interpreter, InterpreterOptions, Observation } from './interpreter.ts';
import type { Inventory } from './inventory.ts';
import type { Snapshot, Source } from './model.ts';
import type { AccessState } from './state.ts';
import type { Server } from './reach/objects.ts';
import type { Unlisted } from './unlisted.ts';

/** Something that may change access in a way that cannot be determined. */
export interface Unknown extends Source {
  readonly reason: string;
}

/** What came of running one direction of one file in the model. */
export interface Run {
  /** Variables that have no usable value in this environment. */
  readonly problems: readonly Problem[];
  readonly observations: readonly Observation[];
}

/** Runs migrations in the model, for one environment. */
export class Replay {
  readonly #interpreter: Interpreter;
  readonly #scope: Scope;

  private constructor(interpreter: Interpreter, scope: Scope) {
    this.#interpreter = interpreter;
    this.#scope = scope;
  }

  /** `known` holds what a connection has found out about the server, which beats the config. */
  static async start(
    config: Config,
    environment: Environment,
    known: Partial<InterpreterOptions> = {},
  ): Promise<Replay> {
    const partialRevokes = environment.settings['partial-revokes'];
    const options: InterpreterOptions = {
      engine: config.engine,
      serverVersion: environment.settings['server-version'],
      trustsFunctionCreators: environment.settings['trust-function-creators'] === 'on',
      partialRevokes: partialRevokes === undefined ? undefined : partialRevokes === 'on',
      database: environment.database,
      user: environment.settings.user,
      userPrefix: environment.settings['user-prefix'],
      isExternal: externalAccountTest(config, environment),
      ...known,
    };
    const family = familyOf(config.engine);
    const interpreter =
      family === 'mysql'
        ? (await import('./mysql/interpreter.ts')).createMysqlInterpreter(options)
        : (await import('./postgres/interpreter.ts')).createPostgresInterpreter(options);
    return new Replay(interpreter, { family, environment });
  }

  get state(): AccessState {
    return this.#interpreter.state;
  }

  get inventory(): Inventory {
    return this.#interpreter.inventory;
  }

  get unlisted(): Unlisted | undefined {
    return this.#interpreter.unlisted;
  }

  /** The same server, on which later files get the variables of `environment`. */
  withVariables(environment: Environment): Replay {
    return new Replay(this.#interpreter, { ...this.#scope, environment });
  }

  /** Applies the Up of a file that is wanted only for the state that it leaves. */
  async pass(file: MigrationFile): Promise<void> {
    const { up, transactional } = file.readUp();
    this.#interpreter.startSession(transactional);
    for (const statement of expand(up?.templates ?? [], this.#scope).statements)
      await this.#interpreter.run(statement, file.path, false);
  }

  /** Unless `thorough`, only the state and the `unknown` observations are sure to be complete. */
  async run(file: MigrationFile, direction: 'up' | 'down', thorough: boolean): Promise<Run> {
    const migration = file.read();
    const { statements, problems } = expand(migration[direction]?.templates ?? [], this.#scope);
    const observations: Observation[] = [];
    this.#interpreter.startSession(migration.transactional);
    for (const statement of statements) {
      const mark = this.state.journal.mark();
      const seen = await this.#interpreter.run(statement, file.path, thorough);
      for (const observation of seen) observations.push(observation);
      if (statement.expires === undefined) continue;
      const { line, expires } = statement;
      observations.push(...remarksOnEnd(this.#interpreter, { line, expires, mark }, seen));
    }
    return { problems, observations };
  }
}

/** Everything in a file's Up whose effect on access the model cannot vouch for. */
export function unknownsOf(file: MigrationFile, up: Run): Unknown[] {
  const { problems, down } = file.read();
  const unreadable = [...problems, ...up.problems].filter(
    ({ rule, line }) =>
      rule !== 'goose-incompatible' && (line <= (down?.line ?? Infinity) || rule === 'annotation'),
  );
  const unseen = up.observations.filter(({ kind }) =>
    ['unknown', 'syntax', 'missing-semicolon'].includes(kind),
  );
  const distinct = new Map([...unreadable, ...unseen].map((each) => [`${each.line} ${each.message}`, each]));
  return [...distinct.values()]
    .map(({ line, message }) => ({ file: file.path, line, reason: message }))
    .sort((a, b) => a.line - b.line);
}

/** The access that holds after the files' Ups. */
export async function replayAll(
  config: Config,
  environment: Environment,
  files: readonly MigrationFile[],
  known?: Partial<InterpreterOptions>,
): Promise<{ snapshot: Snapshot; unknown: Unknown[]; server: Server; unlisted?: Unlisted }> {
  const replay = await Replay.start(config, environment, known);
  const unknown: Unknown[][] = [];
  for (const file of files) {
    unknown.push(unknownsOf(file, await replay.run(file, 'up', false)));
    replay.state.journal.settle();
  }
  return {
    snapshot: replay.state.snapshot(),
    unknown: unknown.flat(),
    server: replay.state.server,
    unlisted: replay.unlisted,
  };
}

/** goose can run migrations that are written in Go. What they do is out of sight. */
export function goMigrations({ strays }: Directory): Unknown[] {
  return strays
    .filter(({ reason }) => reason === 'go')
    .map(({ path }) => ({ file: path, line: 1, reason: 'A migration written in Go cannot be read.' }));
}
