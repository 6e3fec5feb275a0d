import { distance } from 'fastest-levenshtein';
import { nearest } from './suggest.ts';

export const DIRECTIVES = ['expires', 'ignore', 'adopt'] as const;

/** A comment that is a `db-migrate:` directive, or was surely meant for one. */
export interface Directive {
  /** The directive that it is, or is nearest to. */
  readonly meant?: (typeof DIRECTIVES)[number];
  /** Whether it is spelt so that it takes effect. */
  readonly exact: boolean;
  readonly argument: string;
}

const EXACT = /^(?:--|#)\s*db-migrate:\s*(expires|ignore|adopt)(?![\w-])[ \t:]*(.*)$/is;
const LOOSE = /^[-#/*+@\s]*(d[a-z]?[-_ ]?[a-z]{5,9})(\s*[:.]\s*|[ \t-]+)([a-z][\w-]*)[\s:=]*(.*)$/is;
const MAY_NAME_THE_TOOL = /^[-#/*+@\s]*d/i;
const SYNONYMS = /^(?:expir.*|(?:valid.?)?until|ends?|ttl)$/i;

export function readDirective(comment: string): Directive | undefined {
  if (!MAY_NAME_THE_TOOL.test(comment)) return undefined;
  const [, name, argument = ''] = EXACT.exec(comment) ?? [];
  if (name !== undefined)
    return { meant: name.toLowerCase() as Directive['meant'], exact: true, argument: argument.trim() };
  const [, tool = '', separator = '', word = '', rest = ''] = LOOSE.exec(comment.slice(0, 200)) ?? [];
  if (distance(tool.toLowerCase().replace(/[-_ ]/, ''), 'dbmigrate') > 2) return undefined;
  const meant = SYNONYMS.test(word) ? 'expires' : (nearest(word, DIRECTIVES) as Directive['meant']);
  // Prose speaks of the tool too: "db-migrate expire removes this", "db-migrate: run by the platform team".
  const isDirective =
    separator === ':' ||
    (meant === 'expires' ? /^\d/.test(rest) : meant !== undefined && separator.includes(':'));
  return isDirective ? { meant, exact: false, argument: rest } : undefined;
}
