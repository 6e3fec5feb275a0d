import type { Entry } from './entry.ts';

const MAX_VERSION = 2n ** 63n - 1n;

/** Why something that looks like a migration will not be run as one. */
export type StrayReason = 'link' | 'subfolder' | 'extension' | 'version' | 'go';

export type Role =
  | { readonly kind: 'migration'; readonly version: bigint }
  | { readonly kind: 'stray'; readonly reason: StrayReason; readonly version?: bigint }
  | { readonly kind: 'other' };

/** goose's rule: the text before the first `_`, as a 64-bit number of at least 1. */
function versionOf(name: string): bigint | undefined {
  const digits = /^\d+(?=_)/.exec(name)?.[0];
  const version = digits === undefined ? 0n : BigInt(digits);
  return version >= 1n && version <= MAX_VERSION ? version : undefined;
}

export function roleOf({ kind, name }: Entry): Role {
  const base = name.slice(name.lastIndexOf('/') + 1);
  const version = versionOf(base);
  if (kind === 'file' && base === name && version !== undefined && name.endsWith('.sql')) {
    return { kind: 'migration', version };
  }
  // Editors' lock, swap and backup files.
  if (/^[.#]|[~#]$|\.(?:bak|orig|swp)$/.test(base)) return { kind: 'other' };
  if (version !== undefined && base === name && name.endsWith('.go')) {
    return name.endsWith('_test.go') ? { kind: 'other' } : { kind: 'stray', reason: 'go', version };
  }
  const isSql =
    /\.(?:my|pg|p)?sql\b/i.test(base) || (version !== undefined && !/\.(?:md|csv|json|go)$/i.test(base));
  if (!isSql) return { kind: 'other' };
  if (kind === 'link') return { kind: 'stray', reason: 'link' };
  if (base !== name) return { kind: 'stray', reason: 'subfolder' };
  return { kind: 'stray', reason: name.endsWith('.sql') ? 'version' : 'extension' };
}
