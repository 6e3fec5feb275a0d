import type { Account } from './model.ts';

/** A review sees only a secret variable's name, so it cannot tell that setting it again changes nothing. */
export function isSameSecret(before: Account['password'], after: Account['password']): boolean {
  return after?.inGit === false && after.fingerprint === before?.fingerprint;
}

export function secretSetAgain(account: string): [message: string, advice: string] {
  return [
    `The password of ${account} is set again from its secret, whose value may have changed.`,
    'Check that its users get the same value.',
  ];
}
