import { nameOf, type UserRow } from '../facts.ts';
import type { AccountName, Leniency, UserOptions, UserSpec } from '../parse/commands.ts';
import { isTracked, type Step } from './step.ts';
import { configured, needUnlessExcused, reportSecrets } from './users.ts';

/** The account that a GRANT is for, after whatever else the statement does to it. */
export function grantee(step: Step, spec: UserSpec, options: UserOptions, code: string): UserRow | undefined {
  const identity = step.identify(spec.name, spec.credentials.length > 0 ? 'user' : 'grantee');
  reportSecrets(step, identity, spec);
  if (!step.fits(identity)) return undefined;
  const identified = spec.credentials.some(
    ({ plugin, secret }) => plugin !== undefined || secret?.text !== '',
  );
  const creates = identity.host !== undefined && (identified || step.session.autoCreatesUsers);
  const row = creates
    ? (step.existing(identity) ?? step.newUser(identity, false, 'created'))
    : step.need(identity, 'GRANT', code);
  if (row === undefined) return undefined;
  const alters =
    row.host !== undefined && (spec.credentials.length > 0 || Object.keys(options.settings).length > 0);
  if (!alters && row === step.server.user(nameOf(row))) return row;
  if (!isTracked(row)) step.beyondMigrations(row, 'alters');
  const changed = configured(step, row, spec, options);
  step.server.putUser(changed, step.source);
  return changed;
}

/** The account that a REVOKE takes from. */
export function revokee(
  step: Step,
  name: AccountName,
  leniency: Leniency,
  code: string,
): UserRow | undefined {
  const identity = step.identify(name, 'grantee');
  if (!step.fits(identity)) return undefined;
  if (leniency.ignoreUnknownUser) return needUnlessExcused(step, identity, 'REVOKE', true);
  return step.need(identity, 'REVOKE', code);
}
