/** What the server would keep in its own catalogs. The access state is published from this. */
import { remembering } from '../../../remembering.ts';
import type { Ends } from '../../ends.ts';
import { type Journal, Table } from '../../journal.ts';
import type { Account, Level, Source } from '../../model.ts';
import { type Kind, LEVELS, type ObjectName, type RoleAttributes } from '../names.ts';
import type { Piece } from '../parse/parser.ts';

interface Known {
  readonly origin: Account['origin'];
  /** The catalog's era when it was made. */
  readonly era: number;
  /** Stands for the OID, by which the server chooses among a user's roles and goes through objects. */
  readonly order: number;
}

export interface Role extends RoleAttributes, Known, Pick<Ends, 'expires'> {
  readonly name: string;
  readonly login: boolean;
  readonly password?: NonNullable<Account['password']> & { readonly md5: boolean };
  readonly settings?: Account['settings'];
  /** It reaches rds_iam. */
  readonly iam: boolean;
}

/** The grantor of what the server itself gives, and of every grant by an object's owner. */
export const NO_GRANTOR = '';

export interface RoleGrant extends Ends {
  readonly grantor: string;
  readonly admin: boolean;
  readonly inherit: boolean;
  readonly set: boolean;
}

/** From 16 on, each grantor's grant of a role is a row of its own. */
export interface Edge {
  readonly member: string;
  readonly role: string;
  readonly grants: readonly RoleGrant[];
}

/**
 * Anything that has an owner and grants. A set of default privileges is one too: its name is the kind of
 * objects, such as `tables`, and its owner is the role that will make them.
 */
export interface DbObject extends ObjectName, Known {
  readonly key: string;
  /** Of its record for reach. Unlike the key, it outlives a rename. */
  readonly id: string;
  readonly kind: Kind;
  readonly owner: string;
  /** Kept only when the whole server is known. */
  readonly columns?: readonly string[];
  readonly definition?: Piece;
}

export interface Entry extends Ends {
  readonly privilege: string;
  /** Empty for the whole object. */
  readonly column: string;
  readonly grantor: string;
  readonly grantable: boolean;
  readonly implicit?: boolean;
  readonly byDefault?: boolean;
}

/** All that one role holds on one object. An owner has a row only while it differs from the usual. */
export interface Holding {
  readonly object: string;
  readonly grantee: string;
  readonly entries: readonly Entry[];
}

export interface Dependency {
  readonly dependent: string;
  readonly on: string;
  /** `needs` stops a plain DROP; the others go with what they depend on. */
  readonly kind: 'needs' | 'partition' | 'serial' | 'identity';
  readonly column?: string;
  /** Present while all that is known is that the dependent's text holds the other's name. */
  readonly isReal?: () => boolean;
}

/** What one statement did to a privilege on objects that the model may not have. */
export interface Blanket extends Ends {
  readonly account: string;
  readonly privilege: string;
  readonly level: Level;
  /** Empty for every schema, and for what lives in none. */
  readonly schema: string;
  /** The key of one object, if it is not about all. */
  readonly object?: string;
  /** For a default privilege: whose objects it is about. */
  readonly creator?: string;
  readonly leaves: 'given' | 'taken' | 'no option';
  readonly grantable: boolean;
  readonly order: number;
  readonly source: Source;
}

export interface Session {
  readonly role: string;
  readonly searchPath: readonly string[];
  /** createrole_self_grant. */
  readonly selfGrant: string;
  /** What holds again when the transaction ends, after a SET LOCAL. */
  readonly outer?: Session;
}

export const join = (first: string, second: string): string => `${first}\0${second}`;

/** Nearly every statement looks up a schema, and a string that is kept need not be hashed again. */
export const schemaKey = remembering((name: string): string => objectKey('schema', { schema: '', name }));

/** Tables, views and sequences share one set of names, as do all routines. */
export function objectKey(kind: Kind, { schema, name, args }: ObjectName, owner = ''): string {
  const space = kind === 'sequence' ? 'table' : LEVELS[kind];
  const tail = kind === 'default' ? owner : args === undefined ? '' : `(${args.join()})`;
  return `${space}\0${schema}\0${name}\0${tail}`;
}

/** The ADMIN that a creator gets from 16 on. It gives no privileges. */
export function isCreatorGrant({ grantor, admin, inherit, set }: RoleGrant): boolean {
  return grantor === NO_GRANTOR && admin && !inherit && !set;
}

/** A creator has an edge to every role that it made. Those are filed apart, so that walks can skip them. */
export const CREATED_BY = 'created by';

export class Catalog {
  readonly roles: Table<Role>;
  readonly edges: Table<Edge, 'member' | 'role'>;
  readonly objects: Table<DbObject, 'place' | 'owner'>;
  readonly holdings: Table<Holding, 'object' | 'grantee'>;
  readonly dependencies: Table<Dependency, 'dependent' | 'on'>;
  readonly blankets: Table<Blanket, 'account' | 'creator' | 'schema'>;
  readonly policies: Table<{ object: string; name: string; role: string }, 'object' | 'role'>;
  /** Where a role has passed something on: keys of holdings or of edges. They may be out of date. */
  readonly delegations: Table<{ grantor: string; of: 'holdings' | 'edges'; key: string }, 'grantor'>;
  /** The keys of the routines with one name, in any schema. */
  readonly overloads: Table<readonly string[]>;
  /** The era in which a role or an object was dropped or renamed. */
  readonly gone: Table<number>;
  readonly session: Table<Session>;
  readonly #eras: Table<number>;
  readonly #marks = new Map<Marked, Table<true>>();
  readonly #journal: Journal;

  constructor(journal: Journal) {
    this.roles = new Table(journal);
    this.edges = new Table(journal, {
      member: ({ member, grants }: Edge) =>
        grants.every(isCreatorGrant) ? join(CREATED_BY, member) : member,
      role: ({ role }) => role,
    });
    this.objects = new Table(journal, {
      place: ({ schema, kind }: DbObject) => join(schema, LEVELS[kind]),
      owner: ({ owner }) => owner,
    });
    this.holdings = new Table(journal, {
      object: ({ object }: Holding) => object,
      grantee: ({ grantee }) => grantee,
    });
    this.dependencies = new Table(journal, {
      dependent: ({ dependent }: Dependency) => dependent,
      on: ({ on }) => on,
    });
    this.policies = new Table(journal, { object: ({ object }) => object, role: ({ role }) => role });
    this.delegations = new Table(journal, { grantor: ({ grantor }) => grantor });
    this.blankets = new Table(journal, {
      account: ({ account }: Blanket) => account,
      creator: ({ creator = '' }) => creator,
      schema: ({ schema }) => schema,
    });
    this.overloads = new Table(journal);
    this.gone = new Table(journal);
    this.session = new Table(journal);
    this.#eras = new Table(journal);
    this.#journal = journal;
  }

  /** Rises with each statement whose effect is unknown. What was learnt in an earlier era is no longer certain. */
  get era(): number {
    return this.#eras.get('era') ?? 0;
  }

  /** The last era that began with doubt about roles and grants, and not only about objects. */
  get accessEra(): number {
    return this.#eras.get('access era') ?? 0;
  }

  doubt(about: 'objects' | 'access'): void {
    this.#eras.set('era', this.era + 1);
    if (about === 'access') this.#eras.set('access era', this.era);
  }

  mark(fact: Marked, subject = ''): void {
    if (this.isMarked(fact, subject)) return;
    const subjects = this.#marks.get(fact) ?? new Table<true>(this.#journal);
    this.#marks.set(fact, subjects);
    subjects.set(subject, true);
  }

  isMarked(fact: Marked, subject = ''): boolean {
    return this.#marks.get(fact)?.has(subject) === true;
  }
}

/** Things that have been so at some time. They spare a scan. */
type Marked =
  | 'has grant options'
  | 'was closed to PUBLIC'
  | 'was narrowed for its owner'
  | 'has defaults of a role made elsewhere'
  | 'has objects'
  | 'has objects of ours'
  | 'has objects of others'
  | 'has an extension'
  | 'has objects of unknown names'
  | 'any extension'
  | 'any grant'
  | 'any policy'
  | 'any grant on a view or column'
  | 'is published'
  | 'any defaults'
  | 'any default privilege'
  | 'any routine to watch';
