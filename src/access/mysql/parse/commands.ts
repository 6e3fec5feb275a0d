/** What a statement says, apart from any session or state, so that one parse serves every environment. */
import type { ProgramKind } from '../compound.ts';
import type { Identity } from '../facts.ts';

/** As written: without a host, it may mean a MariaDB role or the user at `%`. */
export type AccountName = Identity | 'CURRENT_USER' | 'CURRENT_ROLE';

export interface ObjectName {
  readonly database?: string;
  readonly name: string;
}

export interface Credential {
  /** In lower case. */
  readonly plugin?: string;
  readonly secret?: { readonly form: 'password' | 'hash' | 'random'; readonly text: string };
}

export interface UserSpec {
  readonly name: AccountName;
  readonly credentials: readonly Credential[];
  /** The current password, which MySQL's REPLACE clause gives. */
  readonly replaced?: string;
  /** A clause that bears on logging in and is not modelled. */
  readonly unmodelled?: string;
}

export interface UserOptions {
  readonly settings: Readonly<Record<string, string>>;
  readonly locked?: boolean;
  readonly expired?: boolean;
}

export type RoutineType = 'procedure' | 'function' | 'package' | 'package body';

export type Scope =
  | { readonly level: 'global' }
  | { readonly level: 'database'; readonly database?: string }
  | ({ readonly level: 'table' } & ObjectName)
  | ({ readonly level: 'routine'; readonly type: RoutineType } & ObjectName)
  | { readonly level: 'proxy'; readonly user: AccountName };

export interface Privilege {
  readonly name: string;
  readonly columns?: readonly string[];
  /** For GRANT OPTION: it stands after WITH, and not in the list. */
  readonly trailing?: boolean;
}

/** MySQL's IF EXISTS and IGNORE UNKNOWN USER. */
export interface Leniency {
  readonly ifExists: boolean;
  readonly ignoreUnknownUser: boolean;
}

/** MySQL's GRANT … AS, whose account lends the grant its partial revokes. */
export interface Grantor {
  readonly name: AccountName;
  readonly roles: readonly AccountName[] | 'ALL' | 'DEFAULT';
  readonly except: readonly AccountName[];
}

export type TableChange =
  | { readonly change: 'add' | 'drop'; readonly column: string; readonly lenient: boolean }
  | { readonly change: 'rename'; readonly column: string; readonly to: string; readonly lenient: boolean }
  | { readonly change: 'move'; readonly to: ObjectName }
  | { readonly change: 'exchange'; readonly with: ObjectName }
  | { readonly change: 'empty-partition' };

interface Creation {
  readonly orReplace: boolean;
  readonly ifNotExists: boolean;
}

/** What a stored program or an anonymous block may do when it runs. */
export interface Program {
  readonly commands: readonly Command[];
  readonly closed: boolean;
}

interface Commands {
  'create-user': Creation & { users: UserSpec[]; options: UserOptions; defaultRoles: AccountName[] };
  'alter-user': { users: UserSpec[]; options: UserOptions; ifExists: boolean };
  'set-password': { user: UserSpec };
  'rename-user': { pairs: [AccountName, AccountName][] };
  'create-role': Creation & { roles: AccountName[]; admin?: AccountName };
  'drop-account': { names: AccountName[]; role: boolean; ifExists: boolean };
  grant: { privileges: Privilege[]; scope: Scope; users: UserSpec[]; options: UserOptions; as?: Grantor };
  revoke: Leniency & { privileges: Privilege[]; scope: Scope; names: AccountName[] };
  'revoke-everything': Leniency & { names: AccountName[] };
  'grant-role': { roles: AccountName[]; users: UserSpec[]; admin: boolean };
  'revoke-role': Leniency & { roles: AccountName[]; names: AccountName[]; adminOnly: boolean };
  'default-role': { roles: AccountName[] | 'ALL'; names: AccountName[] };

  use: { database: string };
  'drop-database': { database: string };
  'create-table': Creation & {
    table: ObjectName;
    type: 'table' | 'view' | 'temporary';
    /** Absent where a query decides them. */
    columns?: string[];
    like?: ObjectName;
    query?: string;
  };
  'alter-table': { table: ObjectName; ifExists: boolean; changes: TableChange[] };
  'rename-table': { pairs: [ObjectName, ObjectName][]; ifExists: boolean };
  'drop-table': { tables: ObjectName[]; type: 'table' | 'view' | 'temporary'; ifExists: boolean };
  /** `joined` is the SQL of a statement that names several tables, and may only read some of them. */
  write: { tables: ObjectName[]; empties: boolean; joined?: string };

  'create-program': Creation & { type: ProgramKind; name: ObjectName; program: Program; definer: boolean };
  'alter-routine': { name: ObjectName; definer: boolean };
  'drop-routine': { type: RoutineType; name: ObjectName; ifExists: boolean };
  block: { program: Program };
  call: { routine: ObjectName };
  /** `harmless` if the SQL is a literal that cannot touch access or objects. `variable` may hold it instead. */
  prepare: { name: string; harmless: boolean; variable?: string };
  execute: { name: string };
  set: { assignments: Assignment[] };

  /** It may change access, and no more is known. */
  opaque: { message: string; advice: string };
  /** `line` counts from the statement's first, which is 0. */
  invalid: { cause: 'syntax' | 'missing-semicolon'; line: number; message: string; advice: string };
  inert: object;
}

export interface Assignment {
  readonly scope: 'user' | 'session' | 'global';
  /** In lower case. */
  readonly variable: string;
  /** The words, strings and variables in the value. `computed` if it has more than these can tell. */
  readonly texts: readonly string[];
  readonly variables: readonly string[];
  readonly computed: boolean;
}

export type Command<Kind extends keyof Commands = keyof Commands> = {
  [K in Kind]: { readonly kind: K } & Readonly<Commands[K]>;
}[Kind];

export const INERT: Command = { kind: 'inert' };

const ACCOUNT_KINDS = [
  ...(['create-user', 'alter-user', 'set-password', 'rename-user', 'create-role', 'drop-account'] as const),
  ...(['grant', 'revoke', 'revoke-everything', 'grant-role', 'revoke-role', 'default-role'] as const),
];

export type AccountCommand = Command<(typeof ACCOUNT_KINDS)[number]>;

export function isAccountCommand(command: Command): command is AccountCommand {
  return (ACCOUNT_KINDS as string[]).includes(command.kind);
}
