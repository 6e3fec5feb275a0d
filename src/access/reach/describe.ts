/** Reach in words. */
import { count } from '../../plural.ts';
import { listOf } from '../describe.ts';
import type { Reach, ReachChange } from './change.ts';
import type { Rows, Way } from './way.ts';
import type { Breach } from './guardrails.ts';

/** Our own words, a name that a user chose, or what must not be overlooked. */
export type Word = string | { readonly name: string } | { readonly strong: string };

/** A part of a row, unless it does not apply. */
type Clause = string | Word[] | false | undefined;

const MOST_COLUMNS = 8;
const MOST_MASKS = 3;
const LONGEST_SQL = 160;
const ROWS: Record<Rows, string> = { all: 'every row', some: 'some rows', none: 'no rows' };
const FORMS: Record<NonNullable<Way['form']> | 'stored', string> = {
  stored: 'as stored',
  expression: 'inside an expression',
  condition: 'only in a condition',
};
const MEANS: Partial<Record<NonNullable<Way['by']>, string>> = {
  copy: 'in a copy',
  'foreign key': 'by a cascading foreign key',
};

function verbOf({ privilege, details: { actions } }: Reach): string {
  if (privilege === 'read') return 'reads';
  const verbs = {
    SELECT: '',
    INSERT: 'inserts',
    UPDATE: 'updates',
    DELETE: 'deletes',
    TRUNCATE: 'truncates',
  };
  return listOf(
    Object.entries(verbs).flatMap(([action, verb]) => (actions.some((each) => each === action) ? verb : [])),
  );
}

function columnWords(columns: readonly string[]): Word[] {
  const shown = columns
    .slice(0, MOST_COLUMNS)
    .flatMap((name, index) => (index === 0 ? [{ name }] : [', ', { name }]));
  return columns.length > MOST_COLUMNS
    ? [...shown, ` and ${count(columns.length - MOST_COLUMNS, 'more column')}`]
    : shown;
}

type Told = Reach & Partial<Pick<ReachChange, 'change'>>;

function sql(text: string): Word {
  return { name: text.length > LONGEST_SQL ? `${[...text].slice(0, LONGEST_SQL).join('')} …` : text };
}

function rowWords({ rows, details }: Told): Clause[] {
  const { past, because, filter, filterBefore, rowsBefore = rows } = details;
  const isRefiltered = filter !== undefined && filterBefore !== undefined && filter !== filterBefore;
  return [
    rowsBefore !== rows && ` (before: ${ROWS[rowsBefore]})`,
    past && ', past row-level security',
    because && (rows === 'some' ? `, ${because}` : `: ${because}`),
    rows === 'some' && filter && [': ', sql(filter)],
    isRefiltered && [' (before: ', sql(filterBefore), ')'],
    !because && rows === 'all' && rowsBefore !== rows && ': there is no row-level security on this way',
  ];
}

function formWords({ privilege, details }: Told): Clause[] {
  const { form, formBefore, masked, masks = [], edit } = details;
  const isReformed = privilege === 'read' && formBefore !== undefined && formBefore !== (form ?? 'stored');
  const inside =
    masks.length === 0 || masks.length > MOST_MASKS || edit !== undefined
      ? [FORMS.expression]
      : ['inside ', ...masks.flatMap((mask, index) => (index === 0 ? sql(mask) : [', ', sql(mask)]))];
  return [
    (form !== undefined || isReformed) && [
      ', ',
      ...(form === 'expression' ? inside : [FORMS[form ?? 'stored']]),
    ],
    isReformed && ` (before: ${FORMS[formBefore]})`,
    privilege === 'read' && masked && ['; ', ...columnWords(masked), ' only ', ...inside],
  ];
}

function causeWords({ change, rows, details }: Told): Clause[] {
  const { rowsBefore, changed, fate, closed, another, edit, runsAs, filter, filterBefore } = details;
  if (change !== 'altered') return [];
  if (rowsBefore === undefined)
    return [details.ofRole ? ', which is new for this role' : ', beside the writes that it had'];
  if (another) return [rowsBefore === rows && ', by a new way'];
  if (closed !== undefined)
    return [closed.length > 0 ? `, and no longer through ${closed.join(' → ')}` : ', and no longer directly'];
  if (edit === undefined && runsAs === undefined) {
    const isShown =
      rowsBefore !== rows || (filter !== undefined && filterBefore !== undefined && filter !== filterBefore);
    return [!isShown && `, now that ${changed ?? 'its roles or grants'} ${fate ?? 'changed'}`];
  }
  return [
    `, now that ${changed}`,
    runsAs && ` runs as ${runsAs}${edit ? ', and' : ''}`,
    edit && [' has ', sql(edit[1]), ' in place of ', sql(edit[0])],
  ];
}

export function reachWords(reach: Told): Word[] {
  const { change, columns, rows, assumed, details } = reach;
  const { all = [], because, by, rowsBefore = rows, stopped, watched, far } = details;
  const isOfColumns = details.actions.some((action) => action === 'SELECT' || action === 'UPDATE');
  const whole = all.length > 0 && all.length <= MOST_COLUMNS ? columnWords(all) : ['all columns'];
  const what = columns ? columnWords(columns) : isOfColumns ? whole : ['rows'];
  if (change === 'lost')
    return [`no longer ${verbOf(reach)} `, ...what, ...(stopped ? [`: ${stopped}`] : [])];
  const isOfRows = rows !== 'all' || rowsBefore !== rows || because !== undefined;
  const amount = rows === 'all' ? { strong: ROWS.all } : ROWS[rows];
  const clauses: Clause[] = [
    ...rowWords(reach),
    stopped && ` (before: ${stopped})`,
    ...formWords(reach),
    by && MEANS[by] && `, ${MEANS[by]}`,
    ...causeWords(reach),
    far && `; the rows are those of ${far}, which the review cannot see`,
    details.afterSetRole && ', after SET ROLE',
    details.open && '; PUBLIC may run this routine',
    assumed && '; assumed, as part of the way cannot be read',
    watched && `; watched by the guardrail ${watched}`,
  ];
  return [
    `${verbOf(reach)} `,
    ...(isOfRows ? (columns ? [...what, ' in ', amount] : [amount]) : what),
    ...clauses.flatMap((clause) => clause || []),
  ];
}

export function plainText(words: readonly Word[]): string {
  return words
    .map((word) => (typeof word === 'string' ? word : 'name' in word ? word.name : word.strong))
    .join('');
}

/** "reads ssn of pii.people, through reporting.customers → pii.masked". */
export function describeReach(reach: Reach): string {
  const { object, columns, path, rows } = reach;
  const what = columns ? `${plainText(columnWords(columns))} of ${object}` : object;
  const amount = rows === 'all' && !reach.details.because ? '' : ` (${ROWS[rows]})`;
  return `${verbOf(reach)} ${what}${amount}${path.length === 0 ? '' : `, through ${path.join(' → ')}`}`;
}

/** How reach after a rollback differs from that before the migration. */
export function describeReachLeft(changes: readonly ReachChange[]): string {
  const sentences = changes.slice(0, 3).map((each) => {
    const { change, accounts, details, rows } = each;
    const how = change === 'gained' ? 'still ' : change === 'lost' ? 'no longer ' : '';
    const earlier =
      details.rowsBefore === undefined || details.rowsBefore === rows
        ? 'otherwise than before Up'
        : `where before Up it was ${ROWS[details.rowsBefore]}`;
    return `${accounts.length > 1 ? 'each of ' : ''}${listOf(accounts)} ${how}${describeReach(each)}${change === 'altered' ? `, ${earlier}` : ''}.`;
  });
  return [
    ...sentences,
    ...(changes.length > 3 ? [`Reach differs in ${count(changes.length - 3, 'more way')}.`] : []),
  ].join(' ');
}

export function describeBreach({ guardrail, accounts, reach, tooLong }: Breach): string {
  const how = tooLong ? `, and that does not end within ${guardrail.maxDuration?.text}` : '';
  const who = accounts.length > 1 ? `each of ${listOf(accounts)}` : accounts[0];
  return `The guardrail ${guardrail.name} is broken: ${who} ${describeReach(reach)}${how}.`;
}
