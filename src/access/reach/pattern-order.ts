/** Which of two host or database patterns that both match the server looks at first. */

/** MySQL goes by where the first wildcard stands, and puts a lone `%` last. */
function wildcardAt(pattern: string): number {
  return pattern === '%' ? -1 : pattern.search(/[%_]/);
}

/** False also where it is not certain: MySQL settles a tie by the order of its rows, which a restart changes. */
export function outranks(first: string, second: string, isMariadb: boolean): boolean {
  const unescaped = (filler: string): [string, string] => [
    first.replace(/\\./gs, filler),
    second.replace(/\\./gs, filler),
  ];
  const [a, b] = unescaped('x');
  if (!/[%_]/.test(a) || !/[%_]/.test(b)) return /[%_]/.test(b);
  // An escape may count as one character or as two.
  if (!isMariadb)
    return ['x', 'xx'].map(unescaped).every(([one, other]) => wildcardAt(one) > wildcardAt(other));
  // MariaDB prefers the pattern that fewer names match.
  const lead = (wildcards: RegExp): number =>
    a.replace(wildcards, '').length - b.replace(wildcards, '').length;
  return lead(/%/g) > 0 || (lead(/%/g) === 0 && !(a + b).includes('%') && lead(/_/g) > 0);
}
