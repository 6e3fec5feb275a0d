/** What the parts of a walk share. */
import type { Actors } from '../actors.ts';
import { type Bodies, markOf } from '../marks.ts';
import { columnId, columnName, type Copy, type DataObject, type DataTable, type Ref } from '../objects.ts';
import type { Privilege, Rights } from '../rights.ts';
import type { Schema } from '../schema.ts';
import type { Outcome } from '../way.ts';

/** Whose rights count. Inside a PostgreSQL view, tables are checked for its owner and functions for the user. */
export interface Context {
  readonly user: Rights;
  readonly checked: Rights;
  /** A foreign key acts, which no policy holds back, and which on MySQL sets off no trigger. */
  readonly cascading?: boolean;
}

export interface Parts {
  readonly schema: Schema;
  readonly actors: Actors;
  readonly bodies: Bodies;
  /** What code writes into the table whenever it runs. */
  flowsInto(table: DataTable): readonly Copy[];
  /** Code that cannot be read is passed over, and not taken to use everything. */
  readonly readableOnly?: boolean;
  /** The answer will be kept as a copy, and so must not rest on which table has which name now. */
  readonly recording?: boolean;
}

/** Each part gets to the next object through `use`, which remembers its answers and ends a circle. */
export interface Walk extends Parts {
  use(
    object: DataObject,
    privilege: Privilege,
    columns: readonly string[],
    context: Context,
    only?: boolean,
  ): Outcome;
  /** What code that cannot be read may do with these rights. Asked again on the way, it adds nothing. */
  anything(rights: Rights): Outcome;
}

export const COPIED = markOf('a copy');

/** A MySQL routine or trigger that its own definer sets off keeps the session's roles. */
export function keepsSession({ actors }: Parts, definer: Rights | undefined, { user }: Context): boolean {
  return actors.holdings.isMysql && definer?.name === user.name;
}

/** The table and column that a copy's data goes by: those of the table that has taken a dropped one's name. */
export function originOf(
  { schema, recording }: Parts,
  { object, column }: Ref,
): [DataTable, string] | undefined {
  const origin = schema.object(object);
  if (origin?.kind !== 'table') return undefined;
  const table = recording ? origin : schema.heir(origin);
  return [table, table === origin ? column : columnId(table, columnName(origin, column))];
}

export const as = (rights: Rights): Context => ({ user: rights, checked: rights });
