import { holdsSecret } from '../../../migrations/statement.ts';
import type { Assignment, Command } from '../parse/commands.ts';
import type { Step } from './step.ts';

/** Server variables that decide who gets in, or what a grant or role means. */
const ACCESS_VARIABLES =
  /role|partial_revokes|proxy_user|privileges|password|authentication|secure|read_only|offline_mode|^init_connect$|^sql_mode$/;
/** Modes under which quotes or backslashes end a string elsewhere. */
const QUOTING_MODES =
  /\b(?:NO_BACKSLASH_ESCAPES|ANSI_QUOTES|ANSI|ORACLE|MSSQL|POSTGRESQL|DB2|MAXDB)\b|^[1-9]\d*$|^0x/i;
/** Character sets in which a byte of a character can pass for a backslash. */
const QUOTING_CHARSETS = /^(?:big5|cp932|gb18030|gbk|sjis)$/i;
const CHARSET_VARIABLES = ['names', 'character', 'char', 'charset', 'character_set_client'];

function changesQuoting(
  { variable, texts, variables, computed }: Assignment,
  saved: ReadonlySet<string>,
): boolean {
  if (variable !== 'sql_mode' && !CHARSET_VARIABLES.includes(variable)) return false;
  const pattern = variable === 'sql_mode' ? QUOTING_MODES : QUOTING_CHARSETS;
  if (computed || [...texts, texts.join('')].some((text) => pattern.test(text) || holdsSecret(text)))
    return true;
  return variables.some((name) => name !== `@@${variable}` && !saved.has(name));
}

/** Whether an assignment inside a stored program may change access, or how later SQL is read. */
export function bearsOnAccess({ scope, variable }: Assignment): boolean {
  return scope === 'global' && ACCESS_VARIABLES.test(variable);
}

export function set(step: Step, { assignments }: Command<'set'>): void {
  const { session } = step;
  for (const assignment of assignments) {
    const { scope, variable, texts, variables, computed } = assignment;
    if (scope === 'user') {
      // Dumps save a setting in a variable, and put it back at their end.
      const saves =
        !computed && texts.length === 0 && /^@@(sql_mode|character_set_client)$/.test(variables.join());
      if (saves) session.savedSettings.add(variable);
      else session.savedSettings.delete(variable);
    } else if (scope === 'global') {
      const advice = 'Set it in the DB parameter group.';
      step.observe('rds-unsupported', `RDS does not let the master user set ${variable} globally.`, advice);
      if (bearsOnAccess(assignment) || holdsSecret(variable)) {
        step.observe('unknown', `The server variable ${variable} changes what accounts can do.`, advice);
      }
    } else if (changesQuoting(assignment, session.savedSettings) || holdsSecret(variable)) {
      const message =
        'This setting may change how the server reads quotes, and so what later statements mean.';
      step.opaque(message, 'Leave the quoting modes and the character set as they are.');
    } else if (variable === 'sql_mode' && (step.dialect.mariadb || step.dialect.newest < 80000)) {
      const keeps = texts.some((text) => /NO_AUTO_CREATE_USER|TRADITIONAL|^DEFAULT$/i.test(text));
      session.autoCreatesUsers = variables.length === 0 && !keeps;
    }
  }
}
