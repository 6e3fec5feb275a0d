import * as v from 'valibot';
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { messageOf, UsageError } from '../errors.ts';
import { RULE_IDS } from '../rules/ids.ts';
import { type ConfigFile, configSchema, environmentSchema } from './config-schema.ts';
import { decode } from './decode.ts';
import { findLookalike } from './lookalikes.ts';
import { didYouMean } from './suggest.ts';

const MAX_BYTES = 256 * 1024;
const MAX_ALIASES = 1000;
const MAX_DEPTH = 64;
const SEE_DOCS = 'The keys are described in docs/config.md of rds-gitops.';

type Issue = v.BaseIssue<unknown>;

function keysOf(issue: Issue): string[] {
  return (issue.path ?? []).map(({ key }) => String(key));
}

/** The line of the deepest key of the path that the file has. */
function lineOf(keys: readonly string[], document: Document, lines: LineCounter): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const key of keys) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && item.key.value === key)
      : undefined;
    if (pair === undefined) break;
    offset = isNode(pair.key) ? (pair.key.range?.[0] ?? offset) : offset;
    node = pair.value;
  }
  return lines.linePos(offset).line;
}

// Values are never quoted back: someone may have put a password in the wrong place.
function explain(issue: Issue): string {
  const keys = keysOf(issue);
  const name = keys.length === 0 ? 'The file' : `"${keys.join('.')}"`;
  if (issue.type === 'strict_object' && issue.expected === 'never') {
    const known = Object.keys((keys.length === 1 ? configSchema : environmentSchema).entries);
    const key = keys.at(-1) ?? '';
    if (keys.length === 2 && keys[0] === 'rules') return `${name} is not a rule.${didYouMean(key, RULE_IDS)}`;
    const belongsBelow = keys.length === 1 && key in environmentSchema.entries;
    return `${name} is not a key.${belongsBelow ? ' It belongs in an environment.' : didYouMean(key, known)}`;
  }
  if (issue.type === 'picklist') {
    const choices = (issue.expected ?? '').match(/\w+/g) ?? [];
    const hint = typeof issue.input === 'string' ? didYouMean(issue.input, choices) : '';
    return `${name} must be one of ${choices.join(', ')}.${hint}`;
  }
  if (issue.kind === 'validation') return `${name} ${issue.message}.`;
  if (issue.type === 'union') return `${name} must be a secret's name, or have the keys "secret" and "key".`;
  const shapes: Record<string, string> = { string: 'a single value', array: 'a list' };
  return `${name} must be ${shapes[issue.type] ?? 'a mapping of keys to values'}.`;
}

/** A key with nothing after it counts as absent, but for an environment, which needs no keys. */
function withoutEmptyKeys(value: unknown, keys: readonly string[]): unknown {
  if (keys.length > MAX_DEPTH)
    throw new Error(`it nests more than ${MAX_DEPTH} deep, or an alias holds itself`);
  if (!(value instanceof Map)) return value;
  const isEnvironments = keys.length === 1 && keys[0] === 'environments';
  const entries = [...(value as Map<unknown, unknown>)]
    .filter(([, inner]) => inner !== null || isEnvironments)
    .map(([key, inner]) => [String(key), withoutEmptyKeys(inner, [...keys, String(key)])]);
  return Object.fromEntries(entries);
}

/** The likely cause of a fault that cannot be seen in the file. */
function lookalikeAdvice(text: string): string | undefined {
  for (const [index, line] of text.split('\n').entries()) {
    const found = findLookalike(line.split('#')[0] ?? '');
    if (found !== undefined) return `Line ${index + 1} holds ${found}. Type it again as plain text.`;
  }
  return undefined;
}

/** Reads and checks db-migrate.yaml, and reports all of its faults at once. */
export function parseConfigFile(bytes: Buffer, path: string): ConfigFile {
  if (bytes.length > MAX_BYTES) throw new UsageError(`${path} is over the limit of 256 KiB.`, SEE_DOCS);
  const decoded = decode(bytes);
  if (!decoded.ok) throw new UsageError(`${path}:${decoded.line}: ${decoded.message}`, 'Save it as UTF-8.');

  const advice = lookalikeAdvice(decoded.text) ?? SEE_DOCS;
  const lineCounter = new LineCounter();
  const options = { schema: 'failsafe', customTags: ['null' as const], merge: true, prettyErrors: false };
  const document = parseDocument(decoded.text, { ...options, lineCounter, logLevel: 'silent' });
  const [fault] = document.errors;
  if (fault !== undefined) {
    const where = `${path}:${lineCounter.linePos(fault.pos[0]).line}`;
    throw new UsageError(`${where}: This is not valid YAML: ${fault.message.replace(/: .*/s, '')}.`, advice);
  }

  let value: unknown;
  try {
    value = withoutEmptyKeys(document.toJS({ maxAliasCount: MAX_ALIASES, mapAsMap: true }), []);
  } catch (error) {
    throw new UsageError(`${path} cannot be read: ${messageOf(error)}.`, 'Use fewer and simpler aliases.');
  }
  if (Array.isArray(value))
    throw new UsageError(`${path}:1: The file must be a mapping, not a list.`, advice);
  const result = v.safeParse(configSchema, value ?? {});
  if (result.success) return result.output;
  const faults = result.issues.map(
    (issue) => `${path}:${lineOf(keysOf(issue), document, lineCounter)}: ${explain(issue)}`,
  );
  throw new UsageError(faults.join('\n'), advice);
}
