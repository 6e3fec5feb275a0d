import { distance } from 'fastest-levenshtein';

/** The candidate that a misspelt word most likely means. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const typed = plain(word.slice(0, 100));
  let best: string | undefined;
  let limit = Math.max(2, Math.floor(typed.length / 3));
  for (const candidate of candidates) {
    const meant = plain(candidate);
    const edits = distance(typed, meant);
    const score = typed.length >= 3 && meant.startsWith(typed) ? Math.min(edits, 2) : edits;
    if (score <= limit && score < meant.length) [best, limit] = [candidate, score - 1];
  }
  return best;
}

/** ` Did you mean "x"?`, or nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const meant = nearest(word, candidates);
  return meant === undefined ? '' : ` Did you mean "${meant}"?`;
}
