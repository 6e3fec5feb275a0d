import type { Source } from '../access/model.ts';
import { code } from './markdown.ts';
import { printable } from './printable.ts';

/** The colours of text reports. Off a terminal, each returns its text as it is. */
export type Palette = Readonly<Record<'red' | 'yellow' | 'green' | 'bold' | 'dim', (text: string) => string>>;

/** The address of a file's lines, where they can be browsed. */
export type Linker = (source: Source, lastLine: number) => string | undefined;

export function baseName(file: string): string {
  return file.slice(file.lastIndexOf('/') + 1);
}

export function place({ file, line }: Source): string {
  return `${printable(file)}:${line}`;
}

/** `006_add_analyst.sql:3` in Markdown, linked if it can be. */
export function sourceLink(source: Source, link: Linker | undefined, lastLine = source.line): string {
  const text = `${baseName(source.file)}:${source.line}${lastLine > source.line ? `-${lastLine}` : ''}`;
  const shown = /^\d[a-z\d]*(?:_[a-z\d]+)*\.sql:[\d-]+$/i.test(text) ? text : code(text);
  const url = link?.(source, lastLine);
  return url === undefined ? shown : `[${shown}](${url})`;
}

/** Lines whose cells line up, but for any that is too long to be worth it. The last cell is not padded. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach(
      ({ length }, index) => (widths[index] = Math.max(widths[index] ?? 0, length > 50 ? 0 : length)),
    );
  }
  return rows.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
