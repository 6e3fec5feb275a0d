// MySQL refuses to revoke a grant that is not there, and to make a default of a role that is not held. The
// review passed such a statement, since it cannot know when a file will run.
import { compare } from '../../access/compare.ts';
import { dueAt } from '../../access/ended.ts';
import { Replay } from '../../access/replay.ts';
import { hasCode } from '../../connection/session.ts';
import { familyOf } from '../../migrations/engine.ts';
import type { MigrationFile } from '../../migrations/file.ts';
import type { Tally } from '../../runner/migrate.ts';
import { opening } from '../../runner/opening.ts';
import type { Refused, Run } from '../../runner/run.ts';
import type { Script } from '../../runner/script.ts';
import { identify } from '../read.ts';
import { serverTime } from './clock.ts';
import { readHoldings } from './server.ts';
import { writtenEnds } from './written.ts';

const NOT_HELD = ['1141', '1147', '1403', '1959', '1962', '3530'];

/** The file with only so many statements in this direction. */
function cutShort(file: MigrationFile, { direction }: Script, length: number): MigrationFile {
  const migration = file.read();
  const section = { line: 0, templates: migration[direction]?.templates.slice(0, length) ?? [] };
  const read = (): typeof migration => ({ ...migration, [direction]: section });
  return { ...file, read, readUp: read };
}

/** Does what is left of a statement's work, if it failed only for access that has ended. Says whether it did. */
export async function excuse(
  run: Run,
  { versions = new Set() }: Tally,
  { script, index, session, error }: Refused,
): Promise<boolean> {
  const { config, migrations } = run.directory;
  const byVersion = new Map(migrations.map((file) => [file.version, file]));
  const [file, statement] = [byVersion.get(script.version), script.statements[index]];
  if (!hasCode(error, ...NOT_HELD) || file === undefined || statement === undefined) return false;
  if (familyOf(config.engine) !== 'mysql' || writtenEnds(migrations, run.environment).length === 0)
    return false;
  const templates = file.read()[script.direction]?.templates ?? [];
  const place = templates.findLastIndex(({ line }) => line <= statement.line);

  const identity = await identify(run, session);
  const applied = [...versions].flatMap((version) => byVersion.get(version) ?? []);
  const replay = await Replay.start(config, run.environment, identity);
  for (const each of applied) await replay.run(each, 'up', false);
  const mark = replay.state.journal.mark();
  await replay.run(cutShort(file, script, place), script.direction, false);
  const model = replay.state.snapshot();
  replay.state.journal.undo(mark);
  const { observations } = await replay.run(cutShort(file, script, place + 1), script.direction, true);
  const isAtFault = observations.some(
    (seen) =>
      seen.line >= (templates[place]?.line ?? 0) &&
      (seen.kind === 'unknown' || (seen.kind === 'fails' && seen.cause !== 'unknown-account')),
  );

  const changes = compare(model, replay.state.snapshot());
  const due = dueAt(model, 'mysql', await serverTime(run, session));
  const start = opening(statement.sql);
  const namesEnded = start.startsWith('REVOKE')
    ? due.some(({ difference }) => changes.some(({ key }) => key === difference.key))
    : /^(SET DEFAULT ROLE|ALTER USER)\b/.test(start) && due.some(({ ended }) => ended.level === 'role');
  if (isAtFault || !namesEnded) return false;

  const holdings = await readHoldings(run, session, identity, [...applied, file]);
  for (const sql of holdings.steps(changes).flatMap(({ statements }) => statements))
    await session.execute(sql);
  run.log.info(`${script.path}:${statement.line} names access that has ended. It was applied to the rest.`);
  return true;
}
