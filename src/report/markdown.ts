import { printable } from './printable.ts';

/** Users' text as a code span, in which GitHub makes no markup, link, emoji or mention. */
export function code(text: string): string {
  const shown = printable(text);
  const longestRun = Math.max(0, ...(shown.match(/`+/g) ?? []).map((run) => run.length));
  const fence = '`'.repeat(longestRun + 1);
  const pad = shown === '' || /^[` ]|[` ]$/.test(shown) ? ' ' : '';
  return `${fence}${pad}${shown}${pad}${fence}`;
}

const PLAIN_WORD = /^[("']*(?:\d\d(?::\d\d)+|[\p{L}\p{N}]+(?:[-'/][\p{L}\p{N}]+)*)[)"',.:;?!]*$/u;
/** A quoted annotation, such as "-- +goose Down", counts as one word. So does a routine with its argument types. */
const BETWEEN_WORDS = /(?<!"--|"-- \+goose(?: \w{1,20})?) (?!(?<=\w\([^()]{1,200})[^()]{1,200}\))/;

/** A bracket that has no partner in the word is the sentence's. */
function bracketed(word: string): string {
  const surplus = word.split('(').length - word.split(')').length;
  if (word.length > 1 && surplus > 0 && word.startsWith('(')) return `(${code(word.slice(1))}`;
  if (word.length > 1 && surplus < 0 && word.endsWith(')')) return `${code(word.slice(0, -1))})`;
  return code(word);
}

/**
 * A sentence that may hold users' text. Every word that is not plainly a word becomes a code span:
 * backslash escapes would stop markup, but not mentions and automatic links.
 */
export function prose(text: string): string {
  return printable(text)
    .split(BETWEEN_WORDS)
    .map((word) => {
      if (word === '' || word === '→' || PLAIN_WORD.test(word)) return word;
      const [, suggested] = /^"(.+)"\?$/.exec(word) ?? [];
      if (suggested !== undefined) return `${code(suggested)}?`;
      const tail = /[,.:;]$/.test(word) && word.length > 1 ? word.slice(-1) : '';
      return bracketed(word.slice(0, word.length - tail.length)) + tail;
    })
    .join(' ');
}

/** One table row, from cells that are already Markdown. */
export function row(cells: readonly string[]): string {
  // A backslash before a bar would cancel the bar's escape in some renderers, and so end the cell.
  const escaped = cells.map((cell) => cell.replaceAll('\\|', '\\u005c|').replaceAll('|', '\\|'));
  return `| ${escaped.join(' | ')} |`;
}

/** A table, from cells that are already Markdown. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [row(header), `|${'---|'.repeat(header.length)}`, ...rows.map(row)].join('\n');
}

/** Users' lines as a fenced block that they cannot close. */
export function codeBlock(text: string, language = ''): string {
  const longestRun = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longestRun + 1);
  return `${fence}${language}\n${text.split(/\r?\n/).map(printable).join('\n')}\n${fence}`;
}
