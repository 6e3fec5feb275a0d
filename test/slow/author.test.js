// What offboard and lint --fix write for generated histories, run on real servers as the master user.
// AUTHOR_HISTORIES sets how many histories each engine gets, and prints the counts and each refusal.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compare } from '../../src/access/compare.ts';
import { textOf } from '../../src/author/down-text.ts';
import { mendDowns } from '../../src/author/down.ts';
import { composeOffboarding } from '../../src/author/offboard.ts';
import { UserError } from '../../src/errors.ts';
import { resolveConfig } from '../../src/migrations/config.ts';
import { directoryOf } from '../../src/migrations/directory.ts';
import { familyOf } from '../../src/migrations/engine.ts';
import { expand } from '../../src/migrations/expand.ts';
import { lint } from '../../src/review/lint.ts';
import { mysqlGround, postgresGround } from './support/grounds.js';

const HISTORIES = Number(process.env.AUTHOR_HISTORIES ?? 5);
const FIRST = Number(process.env.AUTHOR_FIRST_SEED ?? 0);
const seeds = Array.from({ length: HISTORIES }, (_, index) => FIRST + index);

const report = process.env.AUTHOR_HISTORIES ? console.log : () => {};

const blocks = (statements) =>
  statements.map((sql) => `-- +goose StatementBegin\n${sql}\n;\n-- +goose StatementEnd\n`).join('');
const fileOf = (up, down = []) => `-- +goose Up\n${blocks(up)}-- +goose Down\n${blocks(down)}`;

function directoryFor({ settings }, ...texts) {
  const config = resolveConfig({ ...settings, environments: { test: {} } }, {});
  const entries = texts.map((text, index) => ({
    kind: 'file',
    name: `00${index + 1}_m.sql`,
    read: () => Buffer.from(text),
  }));
  return directoryOf('sql', entries, config);
}

/** Runs one direction of the directory's last file. `check` is called after each statement. */
async function run(ground, { config, migrations }, direction, check) {
  const scope = { family: familyOf(config.engine), environment: config.environments[0] };
  const file = migrations.at(-1);
  for (const { sql } of expand(file.read()[direction].templates, scope).statements) {
    const error = await ground.attempt(sql);
    expect(error?.message, `${sql}\nof\n${file.entry.read()}`).toBeUndefined();
    await check?.();
  }
}

const brief = (differences) =>
  differences.map(
    ({ key, before, after }) => `${before ? (after ? '~' : '-') : '+'} ${key.replaceAll('\0', ' ')}`,
  );

/** Says in which history it happened. */
function inHistory(seed, history, work) {
  return work().catch((error) => {
    error.message += `\nseed ${seed}, after:\n${history.join(';\n')}`;
    throw error;
  });
}

describe.for([
  ['mysql', mysqlGround],
  ['postgres', postgresGround],
])('on %s', ([name, start]) => {
  let ground;
  beforeAll(async () => void (ground = await start()));
  afterAll(() => ground?.stop());

  test('offboard removes the account and nothing else, and its Down gives all back', async () => {
    const tally = { written: 0, needed: 0, declined: 0 };
    for (const seed of seeds) {
      await ground.play(seed, async (take) => {
        const history = await take(32);
        const past = fileOf(history);
        const directory = directoryFor(ground, past);
        const users = new Set((await ground.read()).accounts.map(({ user }) => user));
        for (const account of users) {
          await inHistory(seed, history, () =>
            ground.aside(async () => {
              const before = await ground.read();
              const request = {
                account,
                environments: directory.config.environments,
                newOwner: ground.newOwner,
              };
              const { text } = await composeOffboarding(directory, request).catch((error) => {
                if (!(error instanceof UserError)) throw error;
                report(seed, account, error.message);
                tally[error.message.includes('cannot be removed yet') ? 'needed' : 'declined']++;
                return {};
              });
              if (text === undefined) return;
              const next = directoryFor(ground, past, text);
              const { findings } = await lint(next, directory);
              const wasSafe = await ground.canLogIn();
              // Down gives back what the history gave, and draws the same warning for it.
              const isInherited = ({ rule, message }) =>
                message.includes('DELETE HISTORY') || (!wasSafe && rule === 'iam-lockout');
              const own = findings.filter((each) => each.file.includes('002') && !isInherited(each));
              expect(own, text).toEqual([]);

              const stillSafe = async () => expect(await ground.canLogIn(), text).toBe(true);
              await run(ground, next, 'up', wasSafe ? stillSafe : undefined);
              const after = await ground.read();
              expect(after.accounts.filter(({ user }) => user === account)).toEqual([]);
              const others = compare(before, after).filter((each) => !ground.follows(each, account, before));
              expect(brief(others), text).toEqual([]);

              await run(ground, next, 'down', wasSafe ? stillSafe : undefined);
              expect(brief(compare(before, await ground.read())), text).toEqual([]);
              tally.written++;
            }),
          );
        }
      });
    }
    report(name, 'offboard', tally);
    expect(tally.written).toBeGreaterThan(Math.max(HISTORIES, 9 * tally.declined));
  });

  test('--fix turns an empty or a wrong Down into one that restores', async () => {
    const tally = { mended: 0, declined: 0, onStrangers: 0 };
    for (const seed of seeds) {
      await ground.play(seed, async (take, invent) => {
        const history = await take(16);
        for (let round = 0; round < 4; round++) {
          const before = await ground.read();
          const up = await take(3, 'on access');
          const directory = directoryFor(ground, fileOf(history), fileOf(up, await invent(round % 3)));
          const file = directory.migrations[1];
          const mend = (await mendDowns(directory, new Set([file]))).get(file);
          if (mend.kind === 'beyond') {
            report(seed, mend.reason, up);
            tally.declined++;
            // A review cannot know what an account held that no migration creates.
            const line = Number(/^What line (\d+) does/.exec(mend.reason)?.[1]);
            if (fileOf(up).split('\n')[line - 1]?.includes('IGNORE UNKNOWN USER')) tally.onStrangers++;
            history.push(...up);
            continue;
          }
          const text = textOf(mend.lines, mend.edited);
          await inHistory(seed, history, async () => {
            expect(text.startsWith(fileOf(up))).toBe(true);
            await run(ground, directoryFor(ground, fileOf(history), text), 'down');
            expect(brief(compare(before, await ground.read())), text).toEqual([]);
          });
          const { statements } = expand(directoryFor(ground, text).migrations[0].read().down.templates, {
            family: name,
            environment: directory.config.environments[0],
          });
          history.push(
            ...up,
            ...ground.reset,
            ...statements.map(({ sql }) => sql.replace(/\s*;$/, '')),
            ...ground.reset,
          );
          tally.mended++;
        }
      });
    }
    report(name, '--fix', tally);
    expect(tally.mended).toBeGreaterThan(4 * (tally.declined - tally.onStrangers));
  });
});
