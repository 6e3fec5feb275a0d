// Says what a file that did not finish has left behind.
import { describeError, UserError } from '../errors.ts';
import { type Fate, Unfulfilled } from './effects.ts';
import { DONE_ALREADY, type Ending, standingAfter, wholeFile } from './ending.ts';
import type { Run } from './run.ts';
import type { Script } from './script.ts';
import { describeTry, encodeDetail } from './tries.ts';
import { isAdopted, resumeAt, type Standing, wayForward } from './way-forward.ts';
import { hasCode, isLost, SqlError } from '../connection/session.ts';

export interface Failure {
  readonly file: string;
  readonly direction: Script['direction'];
  /** Null if no statement was running. */
  readonly line: number | null;
  /** The server's error number or SQLSTATE. */
  readonly code: string | null;
  readonly statements: readonly { readonly line: number; readonly fate: Fate }[];
}

export class MigrationError extends UserError {
  readonly failure: Failure;
  /** The place and the cause, with no word on effects or advice. */
  readonly headline: string;

  constructor(headline: string, effects: string, advice: string, failure: Failure) {
    super(`${headline}\n${effects}`, advice);
    this.headline = headline;
    this.failure = failure;
  }
}

const LABELS: Record<Fate, string> = {
  applied: 'Took effect',
  undone: 'Rolled back',
  failed: 'Failed, with no effect',
  partial: 'Failed, perhaps with part of its effect',
  unknown: 'May or may not have taken effect',
  'not-run': 'Not run',
};

/** A line for each run of statements that share a fate: `Took effect: statements 1 to 2 (lines 2, 3)`. */
function describeFates(statements: Failure['statements']): string[] {
  const runs: { fate: Fate; first: number; lines: number[] }[] = [];
  for (const [index, { fate, line }] of statements.entries()) {
    const last = runs.at(-1);
    if (last?.fate === fate) last.lines.push(line);
    else runs.push({ fate, first: index + 1, lines: [line] });
  }
  return runs.map(({ fate, first, lines }) => {
    if (lines.length === 1) return `  ${LABELS[fate]}: statement ${first} (line ${lines[0]})`;
    const where = lines.length > 6 ? `${lines[0]} to ${lines.at(-1)}` : lines.join(', ');
    return `  ${LABELS[fate]}: statements ${first} to ${first + lines.length - 1} (lines ${where})`;
  });
}

function hint(error: unknown, sql: string, run: Run): string[] {
  if (hasCode(error, '1205', '55P03')) {
    return ['It waited too long for a lock. Try again when the table is quieter, or raise "lock-timeout".'];
  }
  if (hasCode(error, '25001')) return ['Put "-- +goose NO TRANSACTION" at the top of the file.'];
  if (hasCode(error, '1419'))
    return ['On RDS, set log_bin_trust_function_creators to 1 in the DB parameter group.'];
  if (run.standIn === undefined && hasCode(error, '1524') && /AWSAuth/i.test(sql)) {
    return [
      'IAM authentication is off, as it is on a new RDS instance. setup/aws.sh switches it on, as does ' +
        '"aws rds modify-db-instance --enable-iam-database-authentication", or modify-db-cluster on Aurora. ' +
        'For a local server, pass --local.',
    ];
  }
  if (hasCode(error, '1524') && /mysql_native_password/i.test(sql)) {
    return [
      'Write caching_sha2_password. MySQL 8.4 has the old plugin only with --mysql-native-password=ON, and 9 lacks it.',
    ];
  }
  if (run.standIn === undefined && hasCode(error, '42704') && /rds_iam/i.test(sql)) {
    return ['Only RDS has the role rds_iam. For a local server, pass --local.'];
  }
  return [];
}

function whereItStands(run: Run, ending: Ending, standing: Standing | undefined): [string[], string[]] {
  const { script, effects, error, tries, sentAlong } = ending;
  const { version, direction } = script;
  if (effects.recording && isLost(error)) {
    return [
      [
        `The connection ended while version ${version} was being recorded, so that may or may not have happened.`,
        ...(sentAlong && !run.dialect.isAtomic(sentAlong)
          ? [`If it has, ${sentAlong.path} may have run too, unrecorded.`]
          : []),
      ],
      ['Run "db-migrate status" to see which.'],
    ];
  }
  const state =
    direction === 'up' ? `Version ${version} is not recorded.` : `Version ${version} is still recorded.`;
  // A run that was killed, or one of goose, can have left a statement's effect and no word of it.
  const { running = -1 } = wholeFile(ending);
  const skip =
    hasCode(error, ...DONE_ALREADY) &&
    !run.dialect.isAtomic(script) &&
    running >= (standing?.done ?? 0) &&
    standing?.certain !== false
      ? [
          `If an earlier run has done all that this statement does, ${resumeAt(script, running + 2)} goes on after it.`,
        ]
      : [];
  if (standing === undefined) {
    const again =
      error instanceof Unfulfilled || ending.advice !== undefined ? [] : ['It is safe to run again.'];
    return [[`Nothing of this file took effect. ${state}`], skip.length > 0 ? skip : again];
  }
  const earlier = script.resumed ? [] : tries.slice(-3).map((row) => `An earlier try ${describeTry(row)}`);
  if (isAdopted(run, script)) {
    return [
      [...earlier, state],
      ['Remove the cause and run this again. It runs only what the server still lacks.'],
    ];
  }
  // With the connection gone, the history gets no word of this try.
  const { done, certain } = standing;
  const way =
    isLost(error) && certain && done > 0
      ? `To go on, run this again with ${resumeAt(script, done + 1)}.`
      : wayForward(run, script, standing);
  return [
    [...earlier, state],
    [way, ...skip, 'See "After a failed migration" in docs/runner.md of rds-gitops.'],
  ];
}

/** The error for the user, and the history's `detail` if this try has left something. */
export async function explainFailure(
  run: Run,
  ending: Ending,
): Promise<{ error: MigrationError; detail?: string }> {
  const { script, effects, error } = ending;
  const { path, direction } = script;
  const statement = script.statements[effects.running ?? -1];
  const { statements, running } = wholeFile(ending);
  const facts = error instanceof SqlError ? error.facts : undefined;
  const line = statement === undefined ? null : statement.line + (facts?.lineOffset ?? 0);
  const section = direction === 'up' ? 'Up' : 'Down';
  const stopped = run.signal.aborted ? `${describeError(run.signal.reason)} ` : '';

  let cause = describeError(error);
  if (error instanceof SqlError) {
    const what =
      running === undefined
        ? `${section} could not be ${effects.fates.includes('not-run') ? 'started' : 'committed and recorded'}`
        : `Statement ${running + 1} of ${statements.length} in ${section} ${stopped ? 'did not finish' : 'failed'}`;
    const said = run.redactor.describe(error, statement?.sql);
    cause = `${stopped}${what}${isLost(error) ? ', as the connection was lost' : ''}: ${said}`;
  }

  const standing = await standingAfter(run, ending);
  const [state, way] = whereItStands(run, ending, standing);
  const cure = error instanceof Unfulfilled ? error.advice : ending.advice;
  const fates = describeFates(statements);
  // The fates alone, since the server's words can hold data.
  const words = [...(line === null ? [] : [`Stopped at line ${line}`]), ...fates.map((text) => text.trim())];
  return {
    error: new MigrationError(
      `${path}${line === null ? '' : `:${line}`}: ${cause}`,
      [...fates, ...state].join('\n'),
      [...hint(error, statement?.sql ?? '', run), ...(cure === undefined ? [] : [cure]), ...way].join('\n'),
      { file: path, direction, line, code: facts?.code ?? null, statements },
    ),
    detail:
      standing && (effects.leftTraces || script.resumed)
        ? encodeDetail(words.join('. '), standing)
        : undefined,
  };
}
