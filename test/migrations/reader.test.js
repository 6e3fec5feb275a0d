import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { canonicalSql } from '../../src/migrations/canonical.ts';
import { expand } from '../../src/migrations/expand.ts';
import { parseMigration, withoutDown } from '../../src/migrations/parse.ts';

const seeded = { seed: 20261220, numRuns: 1500 };
const family = fc.constantFrom('mysql', 'postgres');
const parse = (text, family = 'postgres') => parseMigration(text, { family, declared: new Set() });

function statements(up, { family = 'postgres', variables = {}, secrets = {} } = {}) {
  const environment = {
    name: 'test',
    variables: new Map(Object.entries(variables)),
    secretVariables: new Map(Object.keys(secrets).map((name) => [name, { secret: name }])),
  };
  const migration = parse(`-- +goose Up\n${up}\n`, family);
  const result = expand(migration.up.templates, {
    family,
    environment,
    secrets: new Map(Object.entries(secrets)),
  });
  return {
    sql: result.statements.map(({ sql }) => sql),
    problems: [...migration.problems, ...result.problems],
  };
}

describe("goose's splitting", () => {
  it.for([
    ['A;\nB; -- note', ['A;', 'B; -- note']],
    ['A; B;', ['A; B;']],
    ['A;-- note\nB;', ['A;-- note\nB;']],
    ["A 'x -- y';\nB;", ["A 'x -- y';\nB;"]],
    ['-- dropped\n\nA\n-- kept\n\nB;', ['A\n-- kept\n\nB;']],
    ['--+goosestatementbegin\n-- dropped\nA;\nB\n---- +goose StatementEnd --', ['A;\nB']],
    ["A 'x\n-- +goose ENVSUB ON\ny';", ["A 'x\ny';"]],
  ])('%j', ([up, sql]) => {
    expect(statements(up)).toEqual({ sql, problems: [] });
  });
});

describe("goose's variable forms", () => {
  it.for([
    ['$V ${V}x', 'value valuex'],
    ['${U:-d} ${E:-d} ${V:-d}', 'd d value'],
    ['${U-d} [${E-d}]', 'd []'],
    ['${U:-${U-${V}}!}', 'value!'],
    ['[${E?needed}]', '[]'],
    ['${V:1} ${V:1:2} ${V: -2} ${V:1:-1} [${V:9}]', 'alue al ue alu []'],
    ['$$ \\$V $(x) \\\\$V \\n', '$ $V $(x) \\\\value \\n'],
  ])('%s', ([text, expected]) => {
    const result = statements(`-- +goose ENVSUB ON\nA '${text}';`, { variables: { V: 'value', E: '' } });
    expect(result).toEqual({ sql: [`A '${expected}';`], problems: [] });
  });

  it.for(
    ['${U}', '${U?why}', '${V:?m}', '${V:+x}', '${V+x}', '${V', '$_V', '$.path', '${V:-'.repeat(5000)].map(
      (text) => [text.slice(0, 12), text],
    ),
  )('refuses %s', ([, text]) => {
    const { problems } = statements(`-- +goose ENVSUB ON\nA '${text}';`, { variables: { V: 'value' } });
    expect(problems[0]).toMatchObject({ rule: 'variable', line: 3 });
  });
});

describe('for any input', () => {
  const piece = fc.constantFrom(
    ...[
      '-- +goose Up',
      '-- +goose Down',
      '-- +goose StatementBegin',
      '-- +goose StatementEnd',
      '-- +goose ENVSUB ON',
    ].map((line) => `\n${line}\n`),
    ...[
      "'",
      '"',
      '`',
      '\\',
      '$',
      '$$',
      '$a$',
      '${',
      '}',
      ':-',
      'V',
      ';',
      '\n',
      ' ',
      '--',
      '/*',
      '*/',
      '#',
      '\r',
      'é',
      'END',
      'CREATE FUNCTION ',
    ],
    '\n-- db-migrate:ignore syntax why\n',
  );

  it('the reader ends, and every line that it names exists', () => {
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 60, size: 'max' }), family, (pieces, family) => {
        const text = pieces.join('');
        const { problems, up, down } = parse(text, family);
        for (const { line } of [...problems, ...(up?.templates ?? []), ...(down?.templates ?? [])]) {
          expect(line).toBeGreaterThan(0);
          expect(line).toBeLessThanOrEqual(text.split('\n').length);
        }
      }),
      seeded,
    );
  });

  it('Up is the same without the Down that a replay leaves out', () => {
    const more = fc.constantFrom('\n-- +goose NO TRANSACTION\n', '\n--+goose up\n', '\n-- goose Up\n');
    const section = fc.array(fc.oneof({ weight: 20, arbitrary: piece }, more), {
      maxLength: 20,
      size: 'max',
    });
    fc.assert(
      fc.property(section, section, family, (first, second, family) => {
        const text = ['-- +goose Up\n', ...first, '\n-- +goose Down\n', ...second].join('');
        const { up, transactional } = parse(text, family);
        expect(parse(withoutDown(text), family)).toMatchObject({ up, transactional });
      }),
      seeded,
    );
  });

  it('no SQL of Up is lost, and each word keeps its line', () => {
    const line = fc.constantFrom(
      'W;',
      'W',
      '  W; W;',
      'W; -- c',
      'W;-- c',
      "W 'a;",
      "b' W;",
      '',
      ' ',
      '-- c;',
      '-- +goose StatementBegin',
      '-- +goose StatementEnd',
      '-- +goose ENVSUB ON',
    );
    fc.assert(
      fc.property(fc.array(line, { maxLength: 20, size: 'max' }), family, (lines, family) => {
        const text = ['-- +goose Up', ...lines]
          .map((each, index) => each.replaceAll('W', `W${index + 1}`))
          .join('\n');
        const environment = { variables: new Map(), secretVariables: new Map() };
        const found = expand(parse(text, family).up.templates, { family, environment }).statements.flatMap(
          ({ sql, line }) =>
            sql
              .split('\n')
              .flatMap((each, offset) => (each.match(/W\d+/g) ?? []).map(() => `W${line + offset}`)),
        );
        expect(found).toEqual(text.match(/W\d+/g) ?? []);
      }),
      seeded,
    );
  });

  it('a secret arrives exactly or is refused, and is never quoted', () => {
    const value = fc.array(fc.constantFrom("'", '"', '`', '\\', '$', '$$', ';', '--', '\n', 'a', '${P}'), {
      maxLength: 8,
    });
    const places = [
      ['postgres', "A '${P}';", /^A '((?:[^']|'')*)';$/, (text) => text.replaceAll("''", "'")],
      ['postgres', "A E'${P}';", /^A E'((?:[^'\\]|''|\\\\)*)';$/, (text) => text.replace(/['\\](.)/g, '$1')],
      ['postgres', 'A "${P}";', /^A "((?:[^"]|"")*)";$/, (text) => text.replaceAll('""', '"')],
      ['postgres', "DO $$$$ A '${P}' $$$$;", /^DO \$\$ A '((?:(?!\$\$)[^'\\])*)' \$\$;$/, String],
      ['postgres', 'A ${P};', /^A (\w*);$/, String],
      ['mysql', "A '${P}';", /^A '((?:[^'\\]|'')*)';$/, (text) => text.replaceAll("''", "'")],
      ['mysql', 'A `${P}`;', /^A `((?:[^`]|``)*)`;$/, (text) => text.replaceAll('``', '`')],
      ['mysql', "SET @q = 'A ''${P}''';", /^SET @q = 'A ''([^'\\]*)''';$/, String],
    ];
    let arrived = 0;
    fc.assert(
      fc.property(value, fc.constantFrom(...places), (pieces, [family, template, whole, read]) => {
        const secret = `zz${pieces.join('')}`;
        const { sql, problems } = statements(`-- +goose ENVSUB ON\n${template}`, {
          family,
          secrets: { P: secret },
        });
        if (problems.length > 0) return void expect(JSON.stringify([sql, problems])).not.toContain('zz');
        expect(read(whole.exec(sql[0])[1])).toBe(secret);
        arrived++;
      }),
      seeded,
    );
    expect(arrived).toBeGreaterThan(seeded.numRuns / 2);
  });
});

// Users' databases hold checksums of this text.
it('the canonical form of a section does not change', () => {
  const text =
    "-- +goose Up\n-- +goose ENVSUB ON\nGRANT  SELECT ( a , b ) -- why\n ON t /* x */ TO ${P:-x} ;\nSELECT 'a  -- b';\n";
  expect(canonicalSql(parse(text).up.templates, 'postgres')).toBe(
    "GRANT SELECT(a,b) ON t TO \x00247b503a2d787d\0; SELECT 'a  -- b'",
  );
});
