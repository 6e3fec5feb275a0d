/** What the parts of a walk share. */
import type { Actors } from '../actors.ts';
import { type Bodies, markOf } from '../marks.ts';
import type { Copy, DataObject, DataTable } from '../objects.ts';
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

export const as = (rights: Rights): Context => ({ user: rights, checked: rights });
