import type { StrayReason } from '../migrations/names.ts';
import type { Rule } from './rule.ts';

const SEQUENTIAL = /^\d{3}_[a-z0-9_]+\.sql$/;

const STRAYS: Record<StrayReason, readonly [string, string]> = {
  link: ['it is a link, and links are never followed', 'Put the file itself here.'],
  subfolder: ['it is in a subfolder', 'Move it up into the migrations directory, or out of it altogether.'],
  extension: ['its name does not end in ".sql", in lower case', 'Rename it.'],
  version: ['its name does not start with a number from 1 up and "_"', 'Name it like 001_add_reader.sql.'],
  go: ['it is a Go migration, which can be neither reviewed nor run', 'Write it in SQL.'],
};

export const check: Rule = ({ head, base }) => {
  // A Go migration that is already merged was run by goose, and has to stay.
  const merged = new Set(head.strays.length > 0 ? base?.entries.map(({ name }) => name) : []);
  const strays = head.strays
    .filter(({ path, reason }) => reason !== 'go' || !merged.has(path.slice(path.lastIndexOf('/') + 1)))
    .map(({ path, reason }) => {
      const [why, advice] = STRAYS[reason];
      return { file: path, line: 1, message: `This file would be skipped: ${why}.`, advice };
    });
  const misnamed =
    head.config.naming === 'goose' ? [] : head.migrations.filter(({ name }) => !SEQUENTIAL.test(name));
  return [
    ...strays,
    ...misnamed.map(({ path }) => ({
      file: path,
      line: 1,
      message: 'The name is not three digits, "_", lower-case letters, digits and "_", then ".sql".',
      advice: 'Name it like 001_add_reader.sql, or set "naming: goose" to allow any goose name.',
    })),
  ];
};
