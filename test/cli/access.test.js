import { beforeAll, describe, expect, it } from 'vitest';
import { commit, folder, git, migration, repository, writeFiles } from '../support/files.js';
import { cliJson, iamUser, schemaFiles } from '../support/review.js';
import { runCli } from '../support/run.js';

describe.concurrent('access', () => {
  let dir;
  const commits = {};
  const first = (extra) =>
    migration(
      `${['app', 'etl', 'viewer', 'member', 'ops'].map(iamUser).join('\n')}\nGRANT INSERT ON shop.invoices TO app;${extra}`,
    );

  beforeAll(() => {
    dir = repository();
    commits.squashed = commit(dir, schemaFiles('mariadb', [first('')]), 'Add accounts (#12)');
    git(dir, 'checkout', '--quiet', '-b', 'more');
    const more =
      'GRANT UPDATE ON `sh%`.* TO etl;\nGRANT SELECT ON shop.* TO viewer;\nCREATE ROLE writers;\n' +
      'GRANT DELETE ON shop.invoices TO writers;\nGRANT writers TO member;\nGRANT DELETE ON shop.other TO ops;\n' +
      `${iamUser("'=cmd()'")}\nGRANT SELECT ON shop.prices TO PUBLIC;`;
    commits.branch = commit(dir, { 'sql/002_m.sql': migration(more) });
    git(dir, 'checkout', '--quiet', 'main');
    git(dir, 'merge', '--quiet', '--no-ff', 'more', '--message', 'Merge pull request #15 from example/more');
    commits.edit = commit(dir, { 'sql/001_m.sql': first('\nGRANT SELECT ON shop.late TO app;') });
    writeFiles(dir, { 'sql/003_m.sql': migration('GRANT SELECT ON shop.draft TO app;') });
  });

  const names = ({ accounts }) => accounts.map(({ account }) => account);

  it('warns of a privilege that nobody holds', async () => {
    const { stderr } = await runCli(['access', 'production', '--privilege', 'wirte'], { cwd: dir });
    expect(stderr).toContain('No grant names the privilege "wirte". Did you mean "WRITE"?');
  });

  it("gives each grant's line, commit, author and pull request", async () => {
    const { accounts } = await cliJson(dir, 'access', 'production');
    const app = accounts.find(({ account }) => account === 'app@%');
    expect(app).toMatchObject({ login: true, auth: 'iam', roles: [] });
    expect(app.grants).toMatchObject([
      { object: 'shop.draft', file: 'sql/003_m.sql' },
      {
        privilege: 'INSERT',
        level: 'table',
        grantable: false,
        line: 7,
        commit: commits.squashed,
        author: 'Test Author',
        pullRequest: 12,
      },
      { object: 'shop.late', commit: commits.edit },
    ]);
    expect(app.grants[0].commit).toBeUndefined();
    expect(accounts.find(({ account }) => account === 'etl@%').grants).toMatchObject([
      { commit: commits.branch, pullRequest: 15 },
    ]);
  });

  it('finds who can write to a table, through wildcards and roles', async () => {
    const result = await cliJson(
      dir,
      'access',
      'production',
      '--object',
      'shop.invoices',
      '--privilege',
      'write',
    );
    expect(names(result)).toEqual(['app@%', 'etl@%', 'member@%', 'writers']);
    expect(result.accounts[2].inherited).toMatchObject([
      { privilege: 'DELETE', via: ['writers'], active: false },
    ]);
  });

  it('counts PUBLIC for an account', async () => {
    const { accounts } = await cliJson(dir, 'access', 'production', '--account', 'op*');
    expect(accounts).toMatchObject([
      { account: 'ops@%', inherited: [{ object: 'shop.prices', via: ['PUBLIC'] }] },
    ]);
  });

  it('answers for the past', async () => {
    const result = await cliJson(dir, 'access', 'production', '--at', commits.squashed, '--object', 'shop.*');
    expect(result.accounts).toMatchObject([
      { account: 'app@%', grants: [{ object: 'shop.invoices', commit: commits.squashed }] },
    ]);
  });

  it('writes CSV that a spreadsheet does not run, text and Markdown', async () => {
    const as = async (format) =>
      (await runCli(['access', 'production', '--format', format], { cwd: dir })).stdout;
    expect(await as('csv')).toMatch(/^'=cmd\(\)@%,true,iam,,account/m);
    expect(await as('text')).toMatch(
      /INSERT +shop.invoices +sql\/001_m.sql:7 +\w{8} [\d-]{10} Test Author #12/,
    );
    expect(await as('markdown')).toContain('| `app@%` | INSERT | `shop.invoices` | 001_m.sql:7 |');
  });

  it('blames no one in a shallow clone', async () => {
    const clone = folder();
    git(clone, 'clone', '--quiet', '--depth=1', `file://${dir}`, '.');
    const { raw } = await cliJson(clone, 'access', 'production');
    expect(raw).toContain('this clone is shallow');
    expect(raw).not.toContain('"commit"');
  });

  it("counts PostgreSQL's owners and all-powerful roles, and not a grant on the schema", async () => {
    const up =
      'CREATE SCHEMA s;\nCREATE TABLE s.t (id int);\nCREATE ROLE o;\nCREATE ROLE w;\nCREATE ROLE c;\nCREATE ROLE n;\n' +
      'GRANT o TO CURRENT_USER;\nGRANT ALL ON SCHEMA s TO o, n;\nGRANT UPDATE (id) ON s.t TO c;\nALTER TABLE s.t OWNER TO o;\nGRANT pg_write_all_data TO w;';
    const result = await cliJson(
      folder(schemaFiles('postgres', [migration(up)], 'user: migrator')),
      'access',
      'production',
      '--object',
      's.t',
      '--privilege',
      'write',
    );
    expect(names(result)).toEqual(['c', 'migrator', 'o', 'w']);
  });
});

describe.concurrent('new', () => {
  it.for([
    ['starts a directory', {}, ['Add', 'the café Reader'], /^sql\/001_add_the_cafe_reader\.sql$/],
    ['counts on', schemaFiles('mysql', { '009_a.sql': '' }), ['addReader.sql'], /^sql\/010_add_reader\.sql$/],
    [
      "keeps goose's width",
      schemaFiles('mysql', { '00009_a.sql': '' }, 'naming: goose'),
      ['b'],
      /^sql\/00010_b\.sql$/,
    ],
    [
      'follows timestamps',
      schemaFiles('mysql', { '20200101000000_a.sql': '' }, 'naming: goose'),
      ['../b'],
      /^sql\/20[2-9][1-9]\d{10}_b\.sql$/,
    ],
  ])('%s', async ([, files, words, expected]) => {
    const cwd = folder(files);
    const file = (await runCli(['new', ...words], { cwd })).stdout.trim();
    expect(file).toMatch(expected);
    const { findings } = await cliJson(cwd, 'lint');
    expect(findings.filter((each) => each.file === file).map(({ rule }) => rule)).toEqual([
      'empty-migration',
      'missing-down',
    ]);
  });
});
