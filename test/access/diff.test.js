import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compare } from '../../src/access/compare.ts';
import { diffAccess } from '../../src/access/diff.ts';
import { AccessState } from '../../src/access/state.ts';

const seeded = { seed: 20261220, numRuns: 1000 };
const NAMES = ['a', 'b', 'c', 'd', 'e'];
const source = { file: 'f', line: 1 };
const name = fc.constantFrom(...NAMES);
const operations = fc.array(fc.tuple(fc.integer({ min: 0, max: 5 }), name, name, fc.constantFrom('t', 'u')), {
  maxLength: 25,
  size: 'max',
});

function apply(state, list) {
  for (const [kind, account, role, table] of list) {
    const grant = {
      account,
      privilege: 'SELECT',
      level: 'table',
      object: table,
      path: [table],
      grantable: false,
      source,
    };
    const membership = { member: account, role, admin: false, inherit: true, set: true, source };
    if (kind < 2) state.putGrant(grant);
    else if (kind < 4 && account < role) state.putMembership(membership);
    else if (kind === 4) state.removeGrant(grant, { source, cascade: false });
    else state.removeMembership(membership, { source, cascade: false });
  }
}

function stateAfter(list) {
  const state = new AccessState();
  for (const each of NAMES)
    state.putAccount({ name: each, user: each, login: true, auth: 'iam', attributes: [], origin: 'created' });
  apply(state, list);
  return state;
}

/** Who can read what, by plain recursion. */
function readers({ grants, memberships }) {
  const tables = (account) => [
    ...grants.filter((grant) => grant.account === account).map(({ object }) => object),
    ...memberships.filter(({ member }) => member === account).flatMap(({ role }) => tables(role)),
  ];
  return new Set(NAMES.flatMap((account) => tables(account).map((table) => `${account} ${table}`)));
}

it('a diff shows every gain and loss, also through roles, and invents none', () => {
  fc.assert(
    fc.property(operations, operations, (history, change) => {
      const [before, after] = [
        stateAfter(history).snapshot(),
        stateAfter([...history, ...change]).snapshot(),
      ];
      const [had, has] = [readers(before), readers(after)];
      const rows = diffAccess(before, after, 'postgres', source).changes.filter(
        ({ level }) => level === 'table',
      );
      const shown = (kind) =>
        rows.filter((row) => row.change === kind).map(({ account, object }) => `${account} ${object}`);
      expect(shown('granted')).toEqual(expect.arrayContaining([...has].filter((each) => !had.has(each))));
      expect(shown('revoked')).toEqual(expect.arrayContaining([...had].filter((each) => !has.has(each))));
      for (const { change, account, object, via, details } of rows) {
        const key = `${account} ${object}`;
        if (via) expect([had.has(key), has.has(key)]).toEqual([change === 'revoked', change === 'granted']);
        else if (change === 'revoked') expect(details.length > 0).toBe(has.has(key));
      }
    }),
    seeded,
  );
});

it('the journal knows what changed since a mark, and takes it back', () => {
  fc.assert(
    fc.property(operations, operations, (history, change) => {
      const state = stateAfter(history);
      const [before, mark] = [state.snapshot(), state.journal.mark()];
      apply(state, change);
      const written = state.writtenSince(mark);
      const keys = (differences) => differences.map(({ key }) => key).sort();
      expect(keys(compare(written.before, written.after))).toEqual(keys(compare(before, state.snapshot())));
      state.journal.undo(mark);
      expect(compare(before, state.snapshot())).toEqual([]);
      expect(NAMES.flatMap((each) => state.grantsOf(each))).toHaveLength(before.grants.length);
    }),
    seeded,
  );
});
