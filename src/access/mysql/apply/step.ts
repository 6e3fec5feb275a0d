import type { End } from '../../../migrations/end-time.ts';
import type { Failure, InterpreterOptions, Observation } from '../../interpreter.ts';
import { PUBLIC, type Source } from '../../model.ts';
import type { Dialect } from '../dialect.ts';
import { defaultPlugin, type Identity, isBuiltin, nameOf, type UserRow } from '../facts.ts';
import type { AccountName, Command } from '../parse/commands.ts';
import { pathKey, type Server } from '../server.ts';

/** One of the statements that a prepared one may be. */
export interface Branch {
  readonly sql: string;
  readonly command: Command;
}

interface Prepared {
  readonly harmless: boolean;
  readonly line: number;
  readonly database: string;
  readonly branches?: readonly Branch[];
}

export interface Session {
  database: string;
  /** Whether GRANT creates a missing user, as MariaDB does without NO_AUTO_CREATE_USER. */
  autoCreatesUsers: boolean;
  readonly temporaryTables: Set<string>;
  readonly prepared: Map<string, Prepared>;
  /** The SQL of the statement before this one. */
  previous: string;
  /** The user variables that hold a saved sql_mode or character set. */
  readonly savedSettings: Set<string>;
}

export interface Context {
  readonly server: Server;
  readonly dialect: Dialect;
  readonly options: InterpreterOptions;
  readonly session: Session;
  /** When the access that the statement gives ends. */
  readonly until?: End;
  /** False for the history before a change, which has run already, and maybe on an earlier release. */
  readonly examined: boolean;
}

type Fault = Pick<Failure, 'cause' | 'code' | 'advice'> & { readonly reason: string };

/** What an account is used as, which decides what a name without a host means on MariaDB. */
export type Use = 'user' | 'role' | 'grantee';

/** One statement being applied: where it stands, and what has been observed of it. */
export class Step implements Context {
  readonly server: Server;
  readonly dialect: Dialect;
  readonly options: InterpreterOptions;
  readonly session: Session;
  readonly until?: End;
  readonly examined: boolean;
  readonly source: Source;
  observations: Observation[] = [];
  /** Whether the statement is certain to fail. */
  failed = false;

  constructor(context: Context, source: Source) {
    this.server = context.server;
    this.dialect = context.dialect;
    this.options = context.options;
    this.session = context.session;
    this.until = context.until;
    this.examined = context.examined;
    this.source = source;
  }

  observe(kind: Exclude<Observation['kind'], 'fails'>, message: string, advice: string): void {
    this.observations.push({ kind, line: this.source.line, message, advice });
  }

  /** After this, the model can no longer be sure that an account or object is missing. */
  opaque(message: string, advice: string): void {
    this.observe('unknown', message, advice);
    this.doubt('accounts');
    this.doubt('objects');
  }

  doubt(about: 'accounts' | 'objects'): void {
    if (!this.server.doubts.has(about)) this.server.doubts.set(about, true);
  }

  /** `what` is the statement in a few words. Returns `certain`, which tells the caller to stop. */
  fail(what: string, { cause, code, reason, advice }: Fault, certain = true): boolean {
    const message = `${what} ${certain ? 'fails' : 'may fail'} with error ${code}: ${reason}.`;
    this.observations.push({ kind: 'fails', line: this.source.line, cause, code, certain, message, advice });
    this.failed ||= certain;
    return certain;
  }

  /** Whether what the migrations say of accounts and grants is all there is to say. */
  get sure(): boolean {
    return !this.server.doubts.has('accounts');
  }

  get self(): Identity {
    return { user: this.options.user ?? 'CURRENT_USER', host: '%' };
  }

  isSelf(name: string): boolean {
    return name === nameOf(this.self);
  }

  /** Whether the account exists although no migration creates it. */
  isGiven(name: string): boolean {
    if (this.server.dropped.has(pathKey('account', name))) return false;
    return this.isSelf(name) || isBuiltin(name) || this.options.isExternal?.(name) === true;
  }

  identify(name: AccountName, use: Use): Identity {
    if (name === 'CURRENT_USER') return this.self;
    if (name === 'CURRENT_ROLE') return { user: name };
    if (name.host !== undefined) return name;
    if (!this.dialect.mariadb || use === 'user') return { user: name.user, host: '%' };
    if (name.user.toUpperCase() === PUBLIC) return { user: PUBLIC };
    if (use === 'role' || this.server.user(name.user) !== undefined) return name;
    const user = { user: name.user, host: '%' };
    const known = this.server.user(nameOf(user)) !== undefined || this.isGiven(nameOf(user));
    return !known && this.isGiven(name.user) ? name : user;
  }

  newUser(identity: Identity, role: boolean, origin: UserRow['origin']): UserRow {
    const known = origin === 'created' || role;
    const methods = known ? [{ plugin: defaultPlugin(this.dialect), empty: true }] : [];
    const row = { ...identity, locked: role, expired: role, methods, settings: {}, defaultRoles: [], origin };
    return origin === 'created' && this.until !== undefined ? { ...row, expires: this.until } : row;
  }

  /** The account if it exists for certain: a migration created it, or it is declared or built in. */
  existing(identity: Identity, role = false): UserRow | undefined {
    const name = nameOf(identity);
    const row = this.server.user(name);
    if (row !== undefined) return row.origin !== 'assumed' || this.isGiven(name) ? row : undefined;
    if (!this.isGiven(name)) return undefined;
    const builtin = this.isSelf(name) || isBuiltin(name);
    const given = this.newUser(identity, role, builtin ? 'builtin' : 'assumed');
    this.server.putUser(given, undefined);
    return given;
  }

  /** Whether the account is missing for certain. */
  absent(name: string): boolean {
    if (this.server.user(name) !== undefined || this.isGiven(name) || !this.sure) return false;
    // Between two migrations, somebody may have made it again.
    return (
      this.options.complete === true ||
      this.server.dropped.get(pathKey('account', name))?.file === this.source.file
    );
  }

  /** The account that `what` needs. One that may exist outside the migrations is assumed to. */
  need(identity: Identity, what: string, code: string, role = false): UserRow | undefined {
    const found = this.existing(identity, role);
    if (found !== undefined) return found;
    const name = nameOf(identity);
    const dropped = this.server.dropped.get(pathKey('account', name));
    const reason = dropped
      ? `${name} was dropped at ${dropped.file}:${dropped.line}`
      : `no migration creates ${name}`;
    const advice = 'Check its name and host, or create it first.';
    if (this.fail(what, { cause: 'unknown-account', code, reason, advice }, this.absent(name)))
      return undefined;
    const assumed = this.server.user(name) ?? this.newUser(identity, role, 'assumed');
    this.server.putUser(assumed, this.source);
    return assumed;
  }

  /** For a change to an account whose earlier state the migrations do not hold. */
  beyondMigrations(row: UserRow, change: string): void {
    const message = `This ${change} ${nameOf(row)}, which no migration creates, so what it had before is not known.`;
    this.observe('unknown', message, 'Check its name, and look at the account on the server.');
  }
}

/** Whether the migrations hold everything that the account was ever given. */
export function isTracked(row: UserRow): boolean {
  return row.origin === 'created' || nameOf(row) === PUBLIC;
}
