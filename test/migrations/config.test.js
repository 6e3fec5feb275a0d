import { describe, expect, it } from 'vitest';
import { folder, migration } from '../support/files.js';
import { cliJson, iamUser } from '../support/review.js';
import { runCli } from '../support/run.js';

const account = migration(`-- +goose ENVSUB ON\n${iamUser("'${APP_USER_PREFIX}${NAME:-x}'@'${DATABASE}'")}`);
const withConfig = (config, name = 'db-migrate.yaml') =>
  folder({ [`sql/${name}`]: config, 'sql/001_a.sql': account });

const laughs = ['a0: &a0 [x, x, x, x, x, x, x, x, x]'];
for (let level = 1; level < 12; level++)
  laughs.push(`a${level}: &a${level} [${`*a${level - 1}, `.repeat(9)}]`);

describe.concurrent('the config', () => {
  it.for([
    [
      'a misspelt key',
      'engine: mysql\ndatabse: a',
      /yaml:2: "databse" is not a key. Did you mean "database"\?/,
    ],
    [
      'a misspelt key of an environment',
      'environments:\n  qa:\n    user_prefix: q',
      /yaml:3: .*Did you mean "user-prefix"\?/,
    ],
    ['a key in the wrong place', 'user-prefix: a', /belongs in an environment/],
    ['a misspelt engine', 'engine: postgresql', /Did you mean "postgres"\?/],
    ['a misspelt rule', 'rules:\n  grant-al: off', /yaml:2: .*Did you mean "grant-all"\?/],
    ['two faults', 'port: x\nnaming: y', /yaml:2: "naming".*\n.*yaml:1: "port" must be a port/],
    ['a built-in variable', 'variables: { DATABASE: a }', /built in/],
    ['no environments', 'environments: {}', /at least one/],
    ['a doubled key', 'database: a\ndatabase: b', /yaml:2: .*duplicated/],
    ['tabs', 'rules:\n\tsyntax: off', /yaml:2: .*tab/],
    ['a no-break space', 'engine:\u00a0mysql\ndatabase: a', /Line 1 holds a no-break space/],
    ['a password taken for a tag', 'variables:\n  PW: !hunter2', /yaml:2: (?!.*hunter2)/],
    ['a password taken for an alias', 'variables:\n  PW: *hunter2', /yaml:2: (?!.*hunter2)/],
    ['a list', '- a', /mapping/],
    ['a legacy code page', Buffer.from('# caf\xe9', 'latin1'), /yaml:1: .*not UTF-8/],
    ['an alias bomb', laughs.join('\n'), /alias/],
    ['an alias that holds itself', 'variables: &a { X: *a }', /holds itself/],
    ['deep nesting', `a: ${'['.repeat(50_000)}`, /db-migrate.yaml/],
  ])('is refused for %s', async ([, config, message]) => {
    const { code, stderr } = await runCli(['lint'], { cwd: withConfig(config) });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n +at /);
    expect(code).toBe(2);
  });

  it('is not skipped under a near name', async () => {
    const { stderr } = await runCli(['lint'], { cwd: withConfig('engine: postgres', 'db-migrate.yml') });
    expect(stderr).toContain('Name it db-migrate.yaml');
  });

  it.for([
    ['keeps numbers as written', 'database: a\nvariables: { NAME: 007 }', [], 'prod_007@a'],
    [
      'lets an environment beat the top',
      'database: a\nenvironments: { production: { database: b } }',
      [],
      'prod_x@b',
    ],
    [
      'lets a flag beat an environment',
      'environments: { production: { database: b } }',
      ['--database', 'c'],
      'prod_x@c',
    ],
    ['takes an empty prefix', "database: a\nenvironments: { production: { user-prefix: '' } }", [], 'x@a'],
    ['takes empty keys', 'database: a\nrules:\nenvironments:\n  production:\n', [], 'prod_x@a'],
    [
      'merges anchors',
      'environments:\n  qa: &qa { database: q, user-prefix: q_ }\n  production: { <<: *qa, user-prefix: p_ }',
      [],
      'p_x@q',
    ],
    [
      'reads UTF-16 with CRLF',
      Buffer.from('\ufeffdatabase: a\r\nvariables:\r\n  NAME: é\r\n', 'utf16le'),
      [],
      'prod_é@a',
    ],
    ['escapes a quote in a value', 'database: a\nvariables: { NAME: "o\'brien" }', [], "prod_o'brien@a"],
  ])('%s', async ([, config, flags, expected]) => {
    const { accounts } = await cliJson(withConfig(config), 'access', 'production', ...flags);
    expect(accounts.map((each) => each.account)).toEqual([expected]);
  });
});
