// Runs SQL on the model, and gives what came of it in forms that are short to write in a test.
import { createPostgresInterpreter } from '../../../src/access/postgres/interpreter.ts';

const grantLabel = ({ account, privilege, object, qualifier, grantable }) =>
  `${account} ${privilege}${grantable ? '*' : ''} ${object}${qualifier ? ` (${qualifier})` : ''}`;

/** Each string is one migration. The remarks are those on the last. */
export async function review(migrations, { thorough = true, ...options } = {}) {
  const interpreter = createPostgresInterpreter({ engine: 'postgres', database: 'orders', ...options });
  let observations = [];
  for (const sql of [migrations].flat()) {
    interpreter.startSession();
    observations = await interpreter.run({ sql, line: 1 }, 'test.sql', thorough);
  }
  const { state } = interpreter;
  const snapshot = state.snapshot();
  return {
    interpreter,
    state,
    snapshot,
    observations,
    /** `3 unknown`; a failure is `3 fails 42704`, or `3 may fail 42704` if it is uncertain. */
    remarks: observations.map(({ line, kind, code, certain }) =>
      kind === 'fails' ? `${line} ${certain ? 'fails' : 'may fail'} ${code}` : `${line} ${kind}`,
    ),
    accounts: snapshot.accounts
      .filter(({ origin }) => origin === 'created')
      .map(({ name }) => name)
      .sort(),
    memberships: snapshot.memberships
      .filter(({ implicit }) => !implicit)
      .map(({ member, role }) => `${member} in ${role}`)
      .sort(),
    /** A star marks a grant option. */
    grants: snapshot.grants
      .filter(({ implicit }) => !implicit)
      .map(grantLabel)
      .sort(),
    implicit: snapshot.grants
      .filter(({ implicit }) => implicit)
      .map(grantLabel)
      .sort(),
  };
}
