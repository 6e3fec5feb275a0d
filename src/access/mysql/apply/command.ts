import { isAccountsView } from '../accounts-view.ts';
import { type Command, isAccountCommand } from '../parse/commands.ts';
import { writtenDatabases } from '../query.ts';
import { grant } from './grants.ts';
import { prepare } from './prepared.ts';
import * as programs from './programs.ts';
import { revoke, revokeEverything } from './revokes.ts';
import { grantRole, revokeRole, setDefaultRole } from './roles.ts';
import { set } from './settings.ts';
import type { Step } from './step.ts';
import { maybeSystem, systemTableOf } from './system-schema.ts';
import * as tables from './tables.ts';
import { checkText } from './text.ts';
import * as users from './users.ts';

/** The observations that tell of a statement's effect, and so go when it is taken back. */
const EFFECTS = ['grant-all', 'revoke-no-effect', 'destructive', 'note'];

async function reportSystemWrite(step: Step, command: Command): Promise<void> {
  const { database } = step.session;
  const table = systemTableOf(command, database);
  if (table === undefined) return;
  const advice = 'Use CREATE USER, ALTER USER, GRANT and REVOKE.';
  if (command.kind === 'create-table' && command.type === 'view') {
    if (!maybeSystem(command.table.database ?? database) && isAccountsView(command.query ?? '')) return;
    step.observe(
      'unknown',
      `Through this view, ${table} can be read or changed.`,
      'Check who can use the view.',
    );
    return;
  }
  if (command.kind === 'write' && command.joined !== undefined) {
    const written = await writtenDatabases(command.joined, step.dialect, database);
    if (written?.some(maybeSystem) === false) return;
  }
  step.opaque(`This changes ${table} directly, and the mysql schema holds the server's accounts.`, advice);
  if (!step.dialect.mariadb && step.dialect.newest >= 80036) {
    step.observe('rds-unsupported', 'From MySQL 8.0.36, RDS refuses writes to the mysql schema.', advice);
  }
}

function dispatch(step: Step, command: Command): Promise<void> | void {
  switch (command.kind) {
    case 'create-user':
      return users.createUser(step, command);
    case 'alter-user':
      return users.alterUser(step, command);
    case 'set-password':
      return users.setPassword(step, command);
    case 'rename-user':
      return users.renameUser(step, command);
    case 'create-role':
      return users.createRole(step, command);
    case 'drop-account':
      return users.dropAccount(step, command);
    case 'grant':
      return grant(step, command);
    case 'revoke':
      return revoke(step, command);
    case 'revoke-everything':
      return revokeEverything(step, command);
    case 'grant-role':
      return grantRole(step, command);
    case 'revoke-role':
      return revokeRole(step, command);
    case 'default-role':
      return setDefaultRole(step, command);
    case 'use':
      step.session.database = command.database;
      return;
    case 'drop-database':
      return tables.dropDatabase(step, command);
    case 'create-table':
      return tables.createTable(step, command);
    case 'alter-table':
      return tables.alterTable(step, command);
    case 'rename-table':
      return tables.renameTable(step, command);
    case 'drop-table':
      return tables.dropTable(step, command);
    case 'write':
      return tables.write(step, command);
    case 'create-program':
      return programs.createProgram(step, command);
    case 'drop-routine':
      return programs.dropRoutine(step, command);
    case 'block':
      return programs.block(step, command);
    case 'call':
      return programs.call(step, command);
    case 'prepare':
      return prepare(step, command);
    case 'execute':
      return programs.execute(step, command);
    case 'set':
      return set(step, command);
    case 'opaque':
      return step.opaque(command.message, command.advice);
    case 'invalid': {
      const { cause: kind, line, message, advice } = command;
      step.observations.push({ kind, line: step.source.line + line, message, advice });
      return;
    }
    case 'alter-routine':
    case 'inert':
      return;
  }
}

/** Gives the command the effect that it has on the server, also where it fails. */
export async function applyCommand(step: Step, command: Command): Promise<void> {
  const { journal } = step.server.state;
  if (isAccountCommand(command) && !checkText(step, command)) return;
  await reportSystemWrite(step, command);
  const mark = journal.mark();
  await dispatch(step, command);
  // MySQL 8 takes a failed statement back. MariaDB mostly keeps what it did for the other names in it.
  const atomic = !step.dialect.mariadb || command.kind === 'alter-table' || command.kind === 'rename-table';
  if (!step.failed || !atomic) return;
  journal.undo(mark);
  step.observations = step.observations.filter(({ kind }) => !EFFECTS.includes(kind));
}
