import { type Ends, sameEnds } from './ends.ts';
import {
  type Account,
  accountKey,
  type Grant,
  grantKey,
  type Membership,
  membershipKey,
  sameAccount,
  sameGrant,
  sameMembership,
  type Snapshot,
} from './model.ts';

/** A fact that was added, removed or altered. At least one side is present. */
type Sides<Fact> = { readonly key: string } & (
  | { readonly before: undefined; readonly after: Fact }
  | { readonly before: Fact; readonly after: undefined }
  | { readonly before: Fact; readonly after: Fact }
);

export type Difference =
  | ({ readonly kind: 'account' } & Sides<Account>)
  | ({ readonly kind: 'membership' } & Sides<Membership>)
  | ({ readonly kind: 'grant' } & Sides<Grant>);

/** The rows that only the first has, and only the second. Snapshots of one state share the rest, mostly in place. */
export function unshared<Row>(before: readonly Row[], after: readonly Row[]): [Row[], Row[]] {
  const was = before.filter((row, index) => row !== after[index]);
  const is = after.filter((row, index) => row !== before[index]);
  const [inBefore, inAfter] = [new Set(was), new Set(is)];
  return [was.filter((row) => !inAfter.has(row)), is.filter((row) => !inBefore.has(row))];
}

function differing<Fact extends Ends>(
  before: readonly Fact[],
  after: readonly Fact[],
  keyOf: (fact: Fact) => string,
  same: (a: Fact, b: Fact) => boolean,
  ends: 'with ends' | undefined,
): Sides<Fact>[] {
  const [gone, come] = unshared(before, after);
  const left = new Map(gone.map((fact) => [keyOf(fact), fact]));
  const found: Sides<Fact>[] = [];
  for (const fact of come) {
    const key = keyOf(fact);
    const earlier = left.get(key);
    left.delete(key);
    if (earlier === undefined) found.push({ key, before: undefined, after: fact });
    else if (!same(earlier, fact) || (ends && !sameEnds(earlier, fact)))
      found.push({ key, before: earlier, after: fact });
  }
  for (const [key, fact] of left) found.push({ key, before: fact, after: undefined });
  return found;
}

/** Every fact that differs between two snapshots: accounts, then memberships, then grants. A server knows no ends. */
export function compare(before: Snapshot, after: Snapshot, ends?: 'with ends'): Difference[] {
  return [
    ...differing(before.accounts, after.accounts, accountKey, sameAccount, ends).map(
      (sides) => ({ kind: 'account', ...sides }) as const,
    ),
    ...differing(before.memberships, after.memberships, membershipKey, sameMembership, ends).map(
      (sides) => ({ kind: 'membership', ...sides }) as const,
    ),
    ...differing(before.grants, after.grants, grantKey, sameGrant, ends).map(
      (sides) => ({ kind: 'grant', ...sides }) as const,
    ),
  ];
}
