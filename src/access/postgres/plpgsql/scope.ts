/** What an expression is evaluated in, and what a system view is asked. */
import type { DbObject } from '../catalog/catalog.ts';
import type { Context } from '../context.ts';
import type { Row, Value } from './values.ts';

export interface Scope {
  readonly x: Context;
  readonly variables: Map<string, Value>;
  /** Answers that hold only if nothing was made outside the migrations. Each says if that has ceased to matter. */
  readonly guesses: (() => boolean)[];
  /** What was taken not to exist, though the model cannot see all of its kind. Only making it bears that out. */
  readonly absent?: { readonly label: string; readonly isMade: () => boolean }[];
}

/** What the query's WHERE requires a column to equal. */
export interface Required {
  text(column: string): string | undefined;
  relation(column: string): DbObject | undefined;
}

export type View = (scope: Scope, required: Required) => Row[] | undefined;

export const row = (columns: Record<string, Value>): Row => new Map(Object.entries(columns));

export function assumeAbsent({ guesses, absent }: Scope, label: string, isMade: () => boolean): void {
  guesses.push(() => false);
  absent?.push({ label, isMade });
}

export function isGuessing({ guesses }: Scope): boolean {
  return !guesses.every((isSettled) => isSettled());
}
