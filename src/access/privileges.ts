import type { Family } from '../migrations/engine.ts';
import type { Level } from './model.ts';

const DATA = ['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'REFERENCES', 'TRIGGER'];
const MYSQL_TABLE = [...DATA, 'CREATE', 'DROP', 'INDEX', 'ALTER', 'CREATE VIEW', 'SHOW VIEW'];
const MYSQL_DATABASE = [
  ...MYSQL_TABLE,
  ...['CREATE TEMPORARY TABLES', 'LOCK TABLES', 'EXECUTE', 'CREATE ROUTINE', 'ALTER ROUTINE', 'EVENT'],
];

/** What ALL holds in every version, at the levels where it is too much to list. */
const ALL: Record<Family, Partial<Record<Level, readonly string[]>>> = {
  mysql: { global: ['ALL'], database: MYSQL_DATABASE, table: MYSQL_TABLE },
  postgres: { table: [...DATA, 'TRUNCATE'], default: [...DATA, 'TRUNCATE'] },
};

export function amountsToAll(privileges: readonly string[], level: Level, family: Family): boolean {
  return ALL[family][level]?.every((privilege) => privileges.includes(privilege)) ?? false;
}

const READING = ['SELECT', 'USAGE', 'CONNECT', 'SHOW VIEW'];
const WRITING = ['INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'DELETE HISTORY', 'DROP', 'ALTER'];

export function onlyReads(privilege: string): boolean {
  return READING.includes(privilege);
}

/** The privileges that a word such as `write` or `select` asks about. Owning and ALL count for any. */
export function privilegesFor(word: string): string[] {
  const asked = word.trim().toUpperCase();
  return ['ALL', 'OWNER', ...(asked === 'READ' ? ['SELECT'] : asked === 'WRITE' ? WRITING : [asked])];
}

/** Data privileges first, as people write them. */
export function byPrivilege(a: string, b: string): number {
  const rank = (privilege: string): number =>
    DATA.includes(privilege) ? DATA.indexOf(privilege) : DATA.length;
  return rank(a) - rank(b) || (a < b ? -1 : Number(a > b));
}
