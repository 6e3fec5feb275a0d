// What web pages, chat and word processors put in place of spaces, quotes and dashes, or hide in text.
const LOOKALIKE =
  /(?![\t-\r])\p{Cc}|[\u00a0\u00ad\u2000-\u201f\u2028-\u202f\u205f-\u2069\u3000\ufeff\uff01-\uff5e]/u;

const NAMES: readonly (readonly [RegExp, string])[] = [
  [/[\u00a0\u202f]/, 'a no-break space'],
  [/[\u2000-\u200a\u205f\u3000]/, 'an unusual space'],
  [/[\u2010-\u2015]/, 'a typographic dash'],
  [/[\u2018-\u201f]/, 'a typographic quote'],
  [/[\uff01-\uff5e]/, 'a full-width character'],
  [/\ufeff/, 'a byte-order mark'],
];

/** Names the first character that only looks like plain text, such as "a no-break space (U+00A0)". */
export function findLookalike(text: string): string | undefined {
  // Much quicker, and true of nearly all SQL.
  if (!/[^\t-\r -~]/.test(text)) return undefined;
  const char = LOOKALIKE.exec(text)?.[0];
  if (char === undefined) return undefined;
  const name = NAMES.find(([pattern]) => pattern.test(char))?.[1] ?? 'an invisible character';
  return `${name} (U+${char.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')})`;
}
