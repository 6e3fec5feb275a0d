// Holds `access`, the diff and the guardrails against what the server let each login see and change.
import { audit } from '../../../src/access/audit.ts';
import { Comparison } from '../../../src/access/reach/comparison.ts';
import { diffReach } from '../../../src/access/reach/diff.ts';
import { factsOf } from '../../../src/access/reach/facts.ts';
import { World } from '../../../src/access/reach/world.ts';
import { replayAll } from '../../../src/access/replay.ts';
import { resolveConfig } from '../../../src/migrations/config.ts';
import { directoryOf } from '../../../src/migrations/directory.ts';
import { reviewJson } from '../../../src/report/diff.ts';
import { review } from '../../../src/review/review.ts';
import { migration } from '../../support/files.js';
import { block } from '../reviewed.js';
import { countPredictions } from './excess.js';
import { History, label } from './history.js';

const READS_OR_WRITES = {
  read: /^(?:SELECT|ALL|OWNER)/,
  write: /^(?:INSERT|UPDATE|DELETE|TRUNCATE|ALL|OWNER)/,
};

function directoriesOf(settings, parts) {
  const config = resolveConfig({ environments: { production: null }, ...settings }, {});
  const entries = parts.map((statements, index) => ({
    kind: 'file',
    name: `00${index + 1}_m.sql`,
    read: () => Buffer.from(migration(statements.map(block).join(''), '')),
  }));
  const base = directoryOf('sql', entries.slice(0, 1), config);
  return {
    config,
    base,
    head: directoryOf('sql', entries, config, new Map(base.migrations.map((file) => [file.entry, file]))),
  };
}

async function accessOf({ config, migrations }) {
  const { snapshot, server, unknown } = await replayAll(config, config.environments[0], migrations);
  const holders = audit(snapshot, server, { account: '*' });
  return {
    unknown,
    snapshot,
    server,
    holders: new Map(holders.map((holder) => [holder.account.name, holder])),
  };
}

const ancestorsOf = (table) => (table ? [table, ...ancestorsOf(table.parent)] : []);

/** What the logins did at one moment, one sight for each account, privilege, column and kind of row. */
async function observe(h) {
  await h.restock();
  const done = await h.bench.observe(h);
  const sights = new Map();
  for (const { account, effects, sql, entry, privilege: used } of done) {
    for (const { table, column, privilege, every } of effects) {
      const key = [account, privilege, table.serial, column.marker ?? column.name, every].join(' ');
      const above = ancestorsOf(table).map(label);
      // A dropped table's data goes by the table that took its name, and follows that one's columns.
      const names = table.dropped ? [above[0], ...(table.formerly ?? [])] : [];
      const [heir] = names.flatMap((name) => h.live('TABLE').filter((each) => label(each) === name));
      if (heir) above[0] = label(heir);
      const { name } = heir?.columns.find(({ first }) => first === column.name) ?? column;
      if (!sights.has(key))
        sights.set(key, {
          account,
          privilege,
          every,
          table,
          marker: column.marker,
          object: above[0],
          above,
          column: name,
          by: [],
        });
      sights.get(key).by.push({ sql, used, entry: label(entry) });
    }
  }
  // A write that finds no row sets off no trigger, and so proves nothing. Nor does a role that no policy gives a row.
  const ran = done.flatMap(({ account, privilege, entry, sql, failed, effects, switched }) =>
    failed ||
    (effects.length === 0 &&
      privilege !== 'EXECUTE' &&
      (privilege !== 'SELECT' || (switched && entry.policies)))
      ? []
      : { account, privilege, object: label(entry), sql },
  );
  return { sights, ran };
}

const describe = ({ account, privilege, object, column, every, by }) =>
  `${account} ${privilege}s ${object}.${column}${every ? ' in every row' : ''} by: ${by[0].sql}`;

const covers = ({ privilege, object, columns, rows }, sight) =>
  privilege === sight.privilege &&
  object === sight.object &&
  (columns?.includes(sight.column) ?? true) &&
  (rows === 'all' || (rows === 'some' && !sight.every));

const predicts = ({ holders }, sight) =>
  !!holders.get(sight.account)?.reach.some((reach) => covers(reach, sight));

/** A sequence stops only the INSERT that needs its default, which is all that the probes send. */
function blockedFaults(grants, { ran }, counts) {
  return grants.flatMap(({ account, privilege, object, level, blocked }) => {
    if (!['table', 'column', 'routine'].includes(level)) return [];
    counts['blocked grants']++;
    const name = object.replace(/\(.*/, '').split('.').slice(0, 2).join('.');
    const worked = ran.find(
      (each) => each.account === account && each.privilege === privilege && each.object === name,
    );
    return worked
      ? `blocked: ${privilege} on ${object} is marked "${blocked}", but ${account} ran: ${worked.sql}`
      : [];
  });
}

function accessFaults(access, observed, counts) {
  const missed = [...observed.sights.values()].filter((sight) => !predicts(access, sight));
  counts.sights += observed.sights.size;
  if (access.unknown.length > 0) counts['sights left to "undetermined"'] += missed.length;
  const blocked = [...access.holders].flatMap(([account, { grants, inherited }]) =>
    [...grants, ...inherited].flatMap((grant) => (grant.blocked ? { ...grant, account } : [])),
  );
  return [
    ...(access.unknown.length > 0 ? [] : missed.map((sight) => `unpredicted: ${describe(sight)}`)),
    ...blockedFaults(blocked, observed, counts),
  ];
}

/** Whether a grant's row names the table that the login used, or the account is new or can now log in. */
function isToldByGrant({ change, account, privilege, object = '', level, blocked }, sight) {
  // The row of a grant on a whole database or server says that the data is opened, by whichever way it then comes.
  if (
    !(sight.isDirect || level === 'database' || level === 'global') ||
    blocked ||
    (account !== sight.account && account !== 'PUBLIC')
  )
    return false;
  if (privilege === undefined) return change === 'created' || change === 'altered';
  if (level === 'role') return change !== 'revoked' && /^pg_\w+_all_data$/.test(object);
  if (change === 'revoked' || !READS_OR_WRITES[sight.privilege].test(privilege)) return false;
  if (level === 'global') return true;
  if (level !== 'database') return [sight.object, `${sight.object}.${sight.column}`].includes(object);
  const pattern = object
    .replace(/\.\*$/, '')
    .replace(/\\.|[%_]/g, (part) => ({ '%': '.*', _: '.' })[part] ?? part[1]);
  return new RegExp(`^${pattern}\\.`).test(sight.object);
}

function diffFaults(diff, fresh, isNew, counts) {
  counts['new sights'] += fresh.length;
  return fresh.flatMap((sight) => {
    const own = diff.reach.filter(({ account, change }) => account === sight.account && change !== 'lost');
    // A partition that the change makes is empty, and the row of its parent speaks for it.
    const names = sight.was === undefined && sight.table.bounds ? sight.above : [sight.object];
    if (names.some((object) => own.some((row) => covers(row, { ...sight, object })))) return [];
    if (diff.changes.some((row) => isToldByGrant(row, sight))) return [];
    // A new column, or a new table under a standing grant, is empty when it is made.
    if (isNew(sight)) return [];
    // The diff names the table that holds a copy, and not a source that was dropped earlier.
    if (sight.was?.isGone) return [];
    if (diff.unknown.length > 0) return (counts['sights left to "undetermined"']++, []);
    if (sight.wasPredicted)
      return (counts['new sights of old reach']++, sight.notes.push(`old reach: ${describe(sight)}`), []);
    return `not in the diff: ${describe(sight)}`;
  });
}

/** The diff works out only what a change can bear on. Told that every account has changed, it must find no more. */
function pruningFaults(diff, had, has) {
  const worlds = [had, has].map(({ snapshot, server }) => new World(factsOf(snapshot, server)));
  const differences = has.snapshot.accounts.map((after) => ({ kind: 'account', key: after.name, after }));
  const whole = new Comparison(...worlds, { differences, objects: [] }, ({ file }) => file.includes('002'));
  const isListed = (row, account) =>
    diff.reach.some(
      (each) =>
        each.account === account &&
        ['change', 'privilege', 'object', 'rows'].every((key) => each[key] === row[key]),
    );
  return diffReach(whole, {}).flatMap((row) =>
    row.accounts.flatMap((account) =>
      isListed(row, account)
        ? []
        : `pruned: ${account} ${row.change} ${row.privilege} ${row.object} through ${row.path}`,
    ),
  );
}

/** Each guardrail allows everyone but one login that the server shows to have got at its table or column. */
async function guardrailFaults(h, parts, fresh, logins, counts) {
  const chosen = fresh.length === 0 ? [] : [...new Set([0, 1, 2, 3].map(() => h.one(fresh)))];
  if (chosen.length === 0) return [];
  const guardrails = chosen.map(({ account, privilege, was }) => ({
    objects: [h.chance(0.7) ? `${was.object}.${was.column}` : was.object],
    privilege: h.pick(privilege, undefined),
    only: logins.filter((name) => name !== account),
  }));
  const settings = {
    ...h.bench.settings,
    guardrails: Object.fromEntries(guardrails.map((each, index) => [`rail${index}`, each])),
  };
  const { config, base, head } = directoriesOf(JSON.parse(JSON.stringify(settings)), parts);
  const { findings } = await review(head, base, config.environments);
  counts['guardrails attacked'] += chosen.length;
  return chosen.flatMap((sight, index) => {
    const isCaught = ({ rule, message }) =>
      rule === 'guardrail-unproved' || (rule === 'guardrail' && message.includes(`rail${index}`));
    return findings.some(isCaught)
      ? []
      : `guardrail on ${guardrails[index].objects} passed: ${describe(sight)}`;
  });
}

/** Runs one history, and adds to `counts`. Gives its faults, and its SQL as the base and the change. */
export async function judgeHistory(bench, seed, counts) {
  const h = new History(bench, seed);
  await bench.begin();
  await bench.open(h);
  await h.take(bench.STEPS, 22);
  const [before, split] = [await observe(h), h.statements.length];
  const names = h.markers.map(({ table, column }) => ({
    object: label(table),
    column: column.name,
    isGone: table.dropped || !table.columns.includes(column),
  }));
  await h.take(bench.STEPS, h.pick(1, 2, 4, 6, 8));
  const after = await observe(h);
  const parts = [h.statements.slice(0, split), h.statements.slice(split)];
  const { config, base, head } = directoriesOf(bench.settings, parts);
  const [had, has] = [await accessOf(base), await accessOf(head)];
  const diff = reviewJson(await review(head, base, config.environments)).environments.production;

  const notes = [];
  const fresh = [...after.sights].flatMap(([key, sight]) => {
    if (before.sights.has(key) || sight.marker === undefined) return [];
    const was = names[sight.marker];
    // A table that is rebuilt under its name is the same table to a reviewer.
    const isSame = (old) =>
      ['account', 'privilege', 'object', 'column'].every((key) => old[key] === sight[key]) &&
      old.every >= sight.every;
    if (was === undefined && before.sights.values().some(isSame)) return [];
    const isDirect = after.ran.some(
      ({ account, object, privilege }) =>
        account === sight.account &&
        object === sight.object &&
        READS_OR_WRITES[sight.privilege].test(privilege),
    );
    return {
      ...sight,
      was,
      notes,
      isDirect,
      wasPredicted: predicts(had, { ...sight, ...was }),
    };
  });
  const isNew = ({ was, table, by, above }) =>
    was === undefined &&
    (names.some((_, marker) => h.markers[marker].table === table) ||
      by.some(({ entry }) => above.includes(entry)));
  const logins = [...has.holders.keys()];
  const faults = [
    ...accessFaults(had, before, counts).map((fault) => `base, ${fault}`),
    ...accessFaults(has, after, counts),
    ...blockedFaults(
      diff.changes.filter(({ blocked }) => blocked),
      after,
      counts,
    ),
    ...diffFaults(diff, fresh, isNew, counts),
    ...pruningFaults(diff, had, has),
    ...(await guardrailFaults(
      h,
      parts,
      fresh.filter(({ was, wasPredicted }) => was && !wasPredicted),
      logins,
      counts,
    )),
  ];
  countPredictions(h, has, after, counts, notes);
  counts.histories++;
  counts.statements += h.statements.length;
  counts['histories with something undetermined'] += Number(has.unknown.length > 0);
  counts['histories with a fault'] += Number(faults.length > 0);
  notes.push(
    ...has.unknown.map(({ reason }) => `undetermined: ${reason}`),
    ...diff.failures.map(({ message }) => `said to fail: ${message}`),
  );
  notes.push(...[...diff.changes, ...diff.reach].map((row) => `row: ${JSON.stringify(row)}`));
  return { faults, notes, sql: parts.map((part) => part.join('\n')).join('\n-- The change:\n') };
}
