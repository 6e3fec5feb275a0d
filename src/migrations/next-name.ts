import { UsageError } from '../errors.ts';
import type { Directory } from './directory.ts';

const FIRST_TIMESTAMP = 10n ** 13n;

function snakeCase(title: string): string {
  const words = title
    .replace(/\.sql$/i, '')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .match(/[a-z\d]+/g);
  if (words !== null) return words.join('_').slice(0, 100);
  throw new UsageError(
    `"${title}" gives no file name.`,
    'Use the letters a to z and digits, as in add_analyst.',
  );
}

/** The name of the next migration, numbered as the last one is. */
export function nextFileName({ config, migrations, strays }: Directory, title: string, now: Date): string {
  const last = migrations.at(-1);
  const next =
    strays.reduce((most, { version = 0n }) => (version > most ? version : most), last?.version ?? 0n) + 1n;
  if (config.naming === 'sequential' && next > 999n) {
    throw new UsageError('Sequential names end at 999.', 'Set "naming: goose" in db-migrate.yaml to go on.');
  }
  const timed = config.naming === 'goose' && (last === undefined || next > FIRST_TIMESTAMP);
  const timestamp = timed ? BigInt(now.toISOString().replace(/\D/g, '').slice(0, 14)) : 0n;
  const width = config.naming === 'goose' ? (last?.name.indexOf('_') ?? 0) : 3;
  return `${String(timestamp > next ? timestamp : next).padStart(width, '0')}_${snakeCase(title)}.sql`;
}
