import { highest, type Risk } from '../access/concerns.ts';
import type { Source } from '../access/model.ts';
import { familyOf } from '../migrations/engine.ts';
import type { Finding } from '../review/findings.ts';
import type { EnvironmentDiff, Review } from '../review/review.ts';
import { code, codeBlock, prose, table } from './markdown.ts';
import {
  configCaveat,
  describeAlike,
  describeEdit,
  describeRestored,
  ROLLBACK_HEADINGS,
  type Variant,
  variantsOf,
  verdictOf,
} from './outline.ts';
import { count } from '../plural.ts';
import type { Row } from './row.ts';
import { rowsOf, SHORT } from './rows.ts';
import { baseName, type Linker, sourceLink } from './style.ts';
import type { Word } from '../access/reach/describe.ts';

export interface CommentOptions {
  readonly link?: Linker;
  /** The most characters that the result may have. */
  readonly limit?: number;
  /** Markdown that says where the whole report is, for a shortened one. */
  readonly fullReport?: string;
}

const HEADER = ['', 'Account', 'Change', 'On', 'Source'];
const LONGEST_TEXT = 600;
const LONGEST_DOWN = 4000;
const ICONS: Record<Row['change'], string> = {
  created: '➕',
  granted: '➕',
  altered: '✏️',
  dropped: '➖',
  revoked: '➖',
};

const RISK_LABELS: Record<Risk, string> = {
  none: '',
  low: '🟢 Low risk · ',
  medium: '🟡 Medium risk · ',
  high: '🔴 High risk · ',
};

function clip(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
}

const name = (text: string): string => code(clip(text));
const sentence = (text: string): string => prose(clip(text));

/** Advice that begins with a statement to add shows it as one span, to be copied. */
function cure(advice: string): string {
  const [, statement, rest = ''] = /^Add (GRANT .*;)(.*)$/s.exec(advice) ?? [];
  return statement === undefined ? sentence(advice) : `Add ${name(statement)}${sentence(rest)}`;
}

function word(each: Word): string {
  if (typeof each !== 'string') return 'name' in each ? name(each.name) : `**${each.strong}**`;
  const [, mark = '', text = ''] = /^([,:;)]?)(.*)$/s.exec(each) ?? [];
  return mark + sentence(text);
}

function folded(summary: string, body: string): string {
  return `<details><summary>${summary}</summary>\n\n${body}\n\n</details>`;
}

/** Renders a review with at most so many risky rows, other rows, and items in a list. */
class Renderer {
  shortened = false;
  readonly #review: Review;
  readonly #link: Linker | undefined;
  readonly #most: { readonly risky: number; readonly others: number; readonly items: number };

  constructor(
    review: Review,
    link: Linker | undefined,
    most: { risky: number; others: number; items: number },
  ) {
    this.#review = review;
    this.#link = link;
    this.#most = most;
  }

  variant(variant: Variant, rows: readonly Row[]): string[] {
    const { shown } = variant;
    const title = ['Database access', code(shown.database ?? this.#review.head.path), prose(shown.name)];
    // What the change does to merged files and to the config counts in every environment.
    const risk = RISK_LABELS[highest([shown.risk, this.#review.sharedRisk])];
    return [
      `### ${title.join(' · ')}\n${risk}**${verdictOf(variant, this.#review)}**`,
      ...this.#list('⛔ **Breaks a guardrail:**', this.#findings('guardrail', shown), (each) =>
        this.#at(each, each.message),
      ),
      ...(this.#findings('guardrail-unproved', shown).length > 0
        ? ['❓ **The guardrails could not be proved.**']
        : []),
      ...this.#list('❓ **Cannot be determined.** Read these lines yourself:', shown.unknown, (each) =>
        this.#at(each, each.reason),
      ),
      ...this.#table(rows),
      ...this.#list('❌ **Up would fail:**', shown.failures, (each) => this.#at(each, each.message)),
      ...this.#list('🔎 **Also bears on access:**', shown.notes, (each) => this.#at(each, each.message)),
      ...this.#rollbacks(shown),
      ...describeAlike(variant, name, prose),
    ];
  }

  /** What holds for the change as a whole. */
  common(): string[] {
    const { edits, ignores, config, findings } = this.#review;
    const value = (text: string | undefined): string => (text === undefined ? 'unset' : name(text));
    const finding = (each: Finding): string =>
      `${this.#at(each, each.message)}${each.rule === 'grant-unusable' ? ` ${cure(each.advice)}` : ''} (${code(each.rule)})`;
    const errors = findings.filter(({ severity, rule }) => severity === 'error' && rule !== 'guardrail');
    const warnings = findings.filter(({ severity }) => severity === 'warning');
    const caveat = configCaveat(this.#review);
    return [
      ...this.#downs(),
      ...this.#list('**Merged migrations that this changes:**', edits, (edit) =>
        edit.kind === 'deleted'
          ? `${name(edit.previous.name)} ${describeEdit(edit)}`
          : this.#at({ file: edit.file.path, line: 1 }, describeEdit(edit)),
      ),
      ...this.#list(
        `**Config changes.**${caveat ? ` ${caveat}` : ''}`,
        config,
        ({ key, before, after }) => `${name(key)}: ${value(before)} → ${value(after)}`,
      ),
      ...this.#list(
        '**New ignores:**',
        ignores,
        (each) => `${sourceLink(each, this.#link)} ${name(each.rule)}: ${sentence(each.reason)}`,
      ),
      ...this.#list('**Errors:**', errors, finding),
      ...this.#list('', warnings, finding).map((list) =>
        folded(count(warnings.length, 'warning'), list.trim()),
      ),
    ];
  }

  /** Half a Down would mislead, so a long one is left to the command. */
  #downs(): string[] {
    return this.#review.downs.slice(0, this.#most.items).map(({ file, sql }) => {
      const lead = `\`db-migrate lint --fix\` writes a Down for ${name(baseName(file))} that restores the accounts and grants`;
      return sql.length > LONGEST_DOWN ? `${lead}.` : `${lead}:\n\n${codeBlock(sql, 'sql')}`;
    });
  }

  #findings(id: Finding['rule'], { name }: EnvironmentDiff): Finding[] {
    return this.#review.findings.filter(
      ({ rule, environments }) => rule === id && environments.includes(name),
    );
  }

  #at(source: Source, text: string): string {
    return `${sourceLink(source, this.#link)} ${sentence(text)}`;
  }

  #list<Item>(heading: string, items: readonly Item[], render: (item: Item) => string): string[] {
    if (items.length === 0) return [];
    const lines = items.slice(0, this.#most.items).map(render);
    if (lines.length < items.length)
      lines.push(`**and ${count(items.length - lines.length, 'more', 'more')}**`);
    this.shortened ||= items.length > this.#most.items;
    return [[heading, ...lines.map((line) => `- ${line}`)].join('\n')];
  }

  #cells(row: Row): string[] {
    const via = row.via.length === 0 ? '' : `, through ${row.via.map(name).join(' → ')}`;
    const path = row.path?.length ? `, through ${row.path.map(name).join(' → ')}` : '';
    return [
      row.risk === 'high' ? '⚠️' : row.blocked ? '🚫' : ICONS[row.change],
      row.accounts.map(name).join(', '),
      (row.words?.map(word).join('') ?? sentence(row.what)) + via,
      row.objects.map(name).join(', ') + (row.kind === undefined ? '' : ` (${sentence(row.kind)})`) + path,
      sourceLink(row, this.#link, row.lastLine),
    ];
  }

  #table(rows: readonly Row[]): string[] {
    const risky = rows.filter(({ risk }) => risk === 'high');
    const others = rows.slice(risky.length);
    const kept = [...risky.slice(0, this.#most.risky), ...others.slice(0, this.#most.others)];
    const inView = Math.max(SHORT, Math.min(risky.length, this.#most.risky));
    const render = (part: readonly Row[]): string =>
      table(
        HEADER,
        part.map((row) => this.#cells(row)),
      );
    const blocks = kept.length === 0 ? [] : [render(kept.slice(0, inView))];
    if (kept.length > inView)
      blocks.push(folded(count(kept.length - inView, 'more row'), render(kept.slice(inView))));
    if (kept.length < rows.length) {
      const hidden = Math.max(0, risky.length - this.#most.risky);
      const which =
        hidden === 0 ? 'none of high risk' : `**${count(hidden, 'of them', 'of them')} of high risk**`;
      blocks.push(`Left out: ${count(rows.length - kept.length, 'row')}, ${which}.`);
      this.shortened = true;
    }
    return blocks;
  }

  #rollbacks(shown: EnvironmentDiff): string[] {
    const { rollbacks } = shown;
    const problems = rollbacks.filter(({ verdict }) => verdict !== 'restores');
    if (problems.length === 0) return rollbacks.length === 0 ? [] : [`${describeRestored(shown)}.`];
    const render = (each: (typeof problems)[number]): string =>
      `**${ROLLBACK_HEADINGS[each.verdict]}** at ${sourceLink(each, this.#link)}: ${sentence(each.message)}`;
    return problems.length === 1 ? problems.map(render) : this.#list('Rollbacks:', problems, render);
  }
}

/** The review in Markdown. Over the limit, it sheds plain rows first, then list items, and risky rows last. */
export function reviewMarkdown(
  review: Review,
  { link, limit = Infinity, fullReport = '' }: CommentOptions = {},
): string {
  const family = familyOf(review.head.config.engine);
  const variants = variantsOf(review).map((variant) => ({
    variant,
    rows: rowsOf(variant.shown, family),
  }));
  // No row or item is shorter than this, so more of them than `room` can never fit.
  const room = Math.floor(limit / 40);
  const most = { risky: room, others: room, items: room };
  const shrink = (amount: number): number => Math.floor(amount * 0.75);
  for (;;) {
    const renderer = new Renderer(review, link, most);
    const blocks = [
      ...variants.flatMap(({ variant, rows }) => renderer.variant(variant, rows)),
      ...renderer.common(),
    ];
    if (renderer.shortened) blocks.splice(1, 0, `> **This report is shortened.** ${fullReport}`.trim());
    const text = blocks.join('\n\n');
    if (text.length <= limit) return text;
    if (most.others > 10) most.others = shrink(most.others);
    else if (most.items > 10) most.items = shrink(most.items);
    else if (most.risky > 0) Object.assign(most, { risky: shrink(most.risky), others: 0 });
    else if (most.items > 0) most.items = shrink(most.items);
    else return `### Database access\n**This report is too large to show.** ${fullReport}`;
  }
}
