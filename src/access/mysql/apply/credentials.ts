/** What the clauses of CREATE USER, ALTER USER and GRANT do to an account's way of logging in. */
import { endOnceGiven } from '../../ends.ts';
import { fingerprintOf } from '../../fingerprint.ts';
import { isSameSecret, secretSetAgain } from '../../rotation.ts';
import { defaultPlugin, IAM_PLUGIN, nameOf, NATIVE_PLUGIN, takesPassword, type UserRow } from '../facts.ts';
import type { Credential, UserOptions, UserSpec } from '../parse/commands.ts';
import { writtenSecret } from './text.ts';
import type { Step } from './step.ts';

function passwordOf(step: Step, credentials: readonly Credential[]): UserRow['password'] {
  const secrets = credentials.flatMap(({ plugin, secret }) => {
    if (secret === undefined || (plugin !== undefined && !takesPassword(plugin))) return [];
    if (secret.form === 'random') return [`random ${step.source.file}:${step.source.line}`];
    return secret.text === '' ? [] : [`${secret.form} ${secret.text}`];
  });
  if (secrets.length === 0) return undefined;
  return {
    fingerprint: fingerprintOf(secrets.join('\0')),
    inGit: credentials.some((credential) => writtenSecret(credential) !== undefined),
  };
}

/** The lengths of a plugin's hashes. MariaDB's old form has 16 digits. */
const HASH_LENGTHS = new Map([
  [NATIVE_PLUGIN, [16, 41]],
  ['caching_sha2_password', [70]],
]);

/** A password put where its hash belongs is a common slip. */
export function hasMalformedHash(
  step: Step,
  what: string,
  credentials: readonly Credential[],
  certain = true,
): boolean {
  const { mariadb } = step.dialect;
  const malformed = credentials.some((credential) => {
    const secret = writtenSecret(credential);
    // The salt of a hash in hexadecimal, or with bytes beyond ASCII, cannot be counted in characters.
    if (secret?.form !== 'hash' || (!mariadb && /^(0X)?[\dA-F]{80,}$|[^\0-\x7f]/i.test(secret.text)))
      return false;
    return HASH_LENGTHS.get(credential.plugin ?? NATIVE_PLUGIN)?.includes(secret.text.length) === false;
  });
  if (!malformed) return false;
  const fault = mariadb
    ? {
        code: '1372',
        reason: 'a hash of 41 characters is expected',
        advice: 'Use IDENTIFIED BY, or PASSWORD(…).',
      }
    : { code: '1827', reason: 'AS takes a hash, and this is none', advice: 'To give a password, write BY.' };
  return step.fail(what, { cause: 'other', ...fault }, certain);
}

function withCredentials(
  step: Step,
  row: UserRow,
  credentials: readonly Credential[],
  keepPlugin: boolean,
): UserRow {
  if (credentials.length === 0) return row;
  const kept = keepPlugin ? row.methods[0]?.plugin : undefined;
  const resolved = credentials.map((credential) => ({
    ...credential,
    plugin: credential.plugin ?? kept ?? defaultPlugin(step.dialect),
  }));
  const methods = resolved.map(({ plugin, secret }) => ({
    plugin,
    empty: secret === undefined || (secret.form !== 'random' && secret.text === ''),
  }));
  if (step.isSelf(nameOf(row)) && methods.every(({ plugin }) => plugin === IAM_PLUGIN)) {
    const message = `This ends the password login of ${nameOf(row)}, as which migrations run.`;
    step.observe('iam-lockout', message, 'Create another account for IAM login.');
  }
  const password = passwordOf(step, resolved);
  if (isSameSecret(row.password, password)) step.observe('note', ...secretSetAgain(nameOf(row)));
  // On MySQL, naming only a plugin for an account that exists leaves it an empty password that has expired.
  const bare = resolved.every(({ plugin, secret }) => secret === undefined && takesPassword(plugin));
  const expired = !step.dialect.mariadb && bare && step.server.user(nameOf(row)) !== undefined;
  return { ...row, methods, expired, password };
}

/** The account after the clauses of CREATE USER, ALTER USER or GRANT. */
export function configured(step: Step, row: UserRow, spec: UserSpec, options: UserOptions): UserRow {
  const name = nameOf(row);
  if (spec.unmodelled !== undefined) {
    step.observe(
      'unknown',
      `${name} ${spec.unmodelled}, which is not modelled.`,
      'Check the clause by hand.',
    );
  }
  if (options.expired) {
    const message = `The password of ${name} expires, so the account can do nothing until it sets a new one.`;
    step.observe('note', message, 'Make sure that no application logs in with it.');
  }
  // A new password leaves MySQL's plugin as it is, and puts MariaDB's back to the default.
  const changed = withCredentials(step, row, spec.credentials, !step.dialect.mariadb);
  if (spec.credentials.some(({ plugin }) => plugin === undefined)) reportIgnoredPassword(step, changed);
  // A plugin alone expires the password at once, and that takes the place of a clause about its lifetime.
  const lifetime: UserRow['settings'] =
    spec.credentials.length > 0 && changed.expired
      ? { 'PASSWORD EXPIRE': row.settings['PASSWORD EXPIRE'] ?? '' }
      : {};
  return {
    ...changed,
    locked: options.locked ?? changed.locked,
    expires: options.locked === false ? endOnceGiven(!row.locked, row.expires, step.until) : row.expires,
    expired: options.expired ?? changed.expired,
    settings: { ...row.settings, ...options.settings, ...lifetime },
  };
}

export function reportIgnoredPassword(step: Step, row: UserRow): void {
  if (row.methods.some(({ plugin }) => takesPassword(plugin))) return;
  const message = `${nameOf(row)} logs in without a password, so what this one does is up to its plugin.`;
  step.observe('unknown', message, 'To switch to a password, name the plugin: IDENTIFIED WITH … BY ….');
}
