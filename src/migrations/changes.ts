import { canonicalSql } from './canonical.ts';
import type { Directory } from './directory.ts';
import { familyOf } from './engine.ts';
import type { MigrationFile } from './file.ts';

/** What a change did to one migration. `part` is the most that differs: Up, else Down, else neither. */
export type FileChange =
  | { readonly kind: 'added'; readonly file: MigrationFile }
  | { readonly kind: 'deleted'; readonly previous: MigrationFile }
  | {
      readonly kind: 'edited' | 'renamed';
      readonly file: MigrationFile;
      readonly previous: MigrationFile;
      readonly part: 'up' | 'down' | 'comments';
    };

/** How many files two lists begin with alike. */
export function sharedLength(a: readonly MigrationFile[], b: readonly MigrationFile[]): number {
  const index = a.findIndex((file, position) => file !== b[position]);
  return index === -1 ? a.length : index;
}

/** Without a base, every file is new. */
export function fileChanges(head: Directory, base: Directory | undefined): FileChange[] {
  const family = familyOf(head.config.engine);
  const sql = (file: MigrationFile, direction: 'up' | 'down'): string => {
    const templates = file.read()[direction]?.templates ?? [];
    const ends = templates.flatMap(({ expires }, index) => (expires ? `\0${index} ${expires.at}` : []));
    return canonicalSql(templates, family) + ends.join('');
  };

  // Both lists are in order, and nearly always begin with the very same files.
  const shared = sharedLength(base?.migrations ?? [], head.migrations);
  const later = head.migrations.slice(shared);
  const gone = new Map(base?.migrations.slice(shared).map((file) => [file.name, file]));
  const earlier = later.map((file) => gone.get(file.name));
  for (const { name } of later) gone.delete(name);
  const byVersion = new Map([...gone.values()].map((file) => [file.version, file]));
  const byUp = new Map([...gone.values()].map((file) => [sql(file, 'up'), file]));

  const changes = later.flatMap((file, index): FileChange[] => {
    let previous = earlier[index];
    if (previous?.entry === file.entry) return [];
    if (previous === undefined) {
      previous = gone.size === 0 ? undefined : (byVersion.get(file.version) ?? byUp.get(sql(file, 'up')));
      if (previous === undefined || !gone.delete(previous.name)) return [{ kind: 'added', file }];
    }
    const before = previous;
    const part =
      (['up', 'down'] as const).find((each) => sql(file, each) !== sql(before, each)) ?? 'comments';
    return [{ kind: before.name === file.name ? 'edited' : 'renamed', file, previous: before, part }];
  });
  return [...changes, ...[...gone.values()].map((previous) => ({ kind: 'deleted', previous }) as const)];
}

/** One key of db-migrate.yaml that differs. */
export interface ConfigChange {
  readonly key: string;
  readonly before?: string;
  readonly after?: string;
}

function flatten(value: unknown, key: string, into: Map<string, string>): Map<string, string> {
  if (Array.isArray(value)) return into.set(key, value.join(', '));
  if (typeof value === 'string') return into.set(key, value);
  const entries = Object.entries(value ?? {});
  if (entries.length === 0 && key !== '') into.set(key, '{}');
  for (const [name, inner] of entries) flatten(inner, key === '' ? name : `${key}.${name}`, into);
  return into;
}

export function configChanges(head: Directory, base: Directory): ConfigChange[] {
  const before = flatten(base.config.written, '', new Map());
  const after = flatten(head.config.written, '', new Map());
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((key) => before.get(key) !== after.get(key))
    .map((key) => {
      // A plain variable may be someone's password, and must not be repeated in a comment.
      const shown = (value: string | undefined): string | undefined =>
        value !== undefined && /(?:^|\.)variables\./.test(key) ? '(value not shown)' : value;
      return { key, before: shown(before.get(key)), after: shown(after.get(key)) };
    });
}
