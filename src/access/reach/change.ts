import type { Risk } from '../concerns.ts';
import type { Source } from '../source.ts';
import type { Action } from './query.ts';
import type { Rows, Way } from './way.ts';

/** What a login reaches of one table by one path. Without `details`, this is its JSON form. */
export interface Reach {
  readonly privilege: 'read' | 'write';
  readonly object: string;
  /** Absent for all. */
  readonly columns?: readonly string[];
  readonly rows: Rows;
  readonly path: readonly string[];
  /** Part of the way could not be read, so this may be more than the truth. */
  readonly assumed?: boolean;
  readonly details: Details;
}

/** What the wording needs. */
export interface Details extends Pick<Way, 'past' | 'because' | 'filter' | 'by' | 'form' | 'open'> {
  /** What it can do to the table's rows. */
  readonly actions: readonly Action[];
  /** The table's columns, where it reaches all and all are known. */
  readonly all?: readonly string[];
  readonly afterSetRole: boolean;
  /** No view, routine, copy or other table is on the way. */
  readonly direct: boolean;
  /** For a foreign table: where its rows are. */
  readonly far?: string;
  /** The columns that it gets only inside expressions, where others come as stored. */
  readonly masked?: readonly string[];
  /** The expressions, where all of them are known. */
  readonly masks?: readonly string[];
  readonly rowsBefore?: Rows;
  readonly filterBefore?: string;
  readonly formBefore?: Way['form'] | 'stored';
  /** The object on the way that has changed. */
  readonly changed?: string;
  /** What became of it. */
  readonly fate?: 'exists' | 'is dropped';
  /** The login had this already, but not as this role. */
  readonly ofRole?: boolean;
  /** Another way, which may have shown more, has gone. */
  readonly closed?: readonly string[];
  /** The part of its SQL that differs, before and after. */
  readonly edit?: readonly [string, string];
  /** Whose rights it now runs with, if they were another's. */
  readonly runsAs?: string;
  /** The way is new, and gives what the login's other ways may not. */
  readonly another?: boolean;
  /** Why a lost way no longer works, or why a gained one did not. */
  readonly stopped?: string;
  /** The guardrail that watches this data. */
  readonly watched?: string;
  /** Another row says as much: that of a partition's parent, or of PUBLIC. */
  readonly implied?: boolean;
}

export interface ReachChange extends Reach, Source {
  readonly change: 'gained' | 'lost' | 'altered';
  readonly accounts: readonly string[];
  readonly risk: Risk;
}
