/** Environments mostly differ only in names. Then one replay tells of them all, and its names are changed. */
import { type Config, type Environment, fillIn } from '../migrations/config.ts';
import type { Directory } from '../migrations/directory.ts';
import { familyOf } from '../migrations/engine.ts';
import type { MigrationFile } from '../migrations/file.ts';
import { guardrailsOf } from '../migrations/guardrails.ts';
import type { Part, Template } from '../migrations/template.ts';

/** Gives a result of one environment the names of another. It takes plain data. */
export type Renaming = <Value>(value: Value) => Value;

/** With its underscore, such a value is no word of SQL or of our messages. */
const NAME_PART = /^(?!(?:pg|rds|aws)_)[a-z][a-z0-9]*_[a-z0-9]*$/;
const LONGEST_NAME = { mysql: 32, postgres: 63 };
/** The settings that say how to reach a server, or that only fill variables. */
const NO_BEARING =
  /^(?:secret|host|port|region|auth|ca-file|\w+-id|\w+-wait|lock-timeout|\w+-prefix|database|(?:secret-)?variables|environments)$/;

/** How the files use variables. */
export interface Usage {
  /** All that they spell out. */
  readonly text: string;
  /** For each variable, the longest name that it is part of, without it. Absent if more than its name may count. */
  readonly rests?: ReadonlyMap<string, number>;
}

const BREAK = /['"`\s,;().@]/;

/** The bytes of the name that run on from a variable into the part before or after it. */
function restBeside(parts: readonly Part[], index: number, side: -1 | 1): number {
  const text = parts[index + side] ?? '';
  if (typeof text !== 'string') return Infinity;
  const from = side === 1 ? 0 : text.length - 1;
  let length = 0;
  while (length < text.length && !BREAK.test(text.charAt(from + side * length))) length++;
  // The length of a name with two variables in it is not worked out.
  if (length === text.length && parts[index + 2 * side] !== undefined) return Infinity;
  return Buffer.byteLength(side === 1 ? text.slice(0, length) : text.slice(text.length - length));
}

/** Only the Downs of `changed` files are tried, so no other counts. */
export function usageOf(files: Iterable<MigrationFile>, changed: readonly MigrationFile[]): Usage {
  const texts: string[] = [];
  const rests = new Map<string, number>();
  let isPlain = true;
  const add = ({ parts }: Template): void =>
    parts.forEach((part, index) => {
      if (typeof part === 'string') texts.push(part);
      if (typeof part === 'string' || part.kind !== 'variable') return;
      const { name, form } = part.reference;
      const rest = restBeside(parts, index, -1) + restBeside(parts, index, 1);
      isPlain &&= form.kind === 'plain';
      rests.set(name, Math.max(rest, rests.get(name) ?? 0));
    });
  for (const file of changed) file.read().down?.templates.forEach(add);
  for (const file of files) {
    texts.push(file.path);
    file.readUp().up?.templates.forEach(add);
  }
  return isPlain ? { text: texts.join('\n'), rests } : { text: '' };
}

/** All else that a review of the environment rests on. */
function inputsOf(config: Config, name: string): { patterns: string[]; text: string } | undefined {
  const environment = config.environments.find((each) => each.name === name);
  if (environment === undefined) return undefined;
  const { variables, secretVariables, settings, database } = environment;
  const guardrails = guardrailsOf(config, environment);
  const patterns = [
    ...config.externalAccounts.map((pattern) => fillIn(pattern, variables) ?? pattern),
    ...guardrails.flatMap(({ accounts = [], only = [], objects = [] }) => [...accounts, ...only, ...objects]),
  ];
  const own = Object.entries(settings).filter(
    ([key, value]) => typeof value === 'string' && !NO_BEARING.test(key),
  );
  const values = [...variables].filter(([key]) => key !== 'ENVIRONMENT');
  return {
    patterns,
    text: JSON.stringify([
      own.sort(),
      values.sort(),
      [...secretVariables.keys()].sort(),
      database,
      patterns,
      guardrails,
    ]),
  };
}

/** Nothing unless it is certain that the two differ in names alone. */
export function renamingOf(
  directories: readonly Directory[],
  { text, rests }: Usage,
  from: Environment,
  to: Environment,
): Renaming | undefined {
  const [head] = directories;
  if (head === undefined || rests === undefined || rests.has('ENVIRONMENT')) return undefined;
  if ([...rests.keys()].some((name) => !from.variables.has(name) && !from.secretVariables.has(name)))
    return undefined;
  const differing = [...from.variables].filter(
    ([name, value]) => name !== 'ENVIRONMENT' && to.variables.get(name) !== value,
  );
  const pairs = new Map(differing.map(([name, value]) => [value, to.variables.get(name) ?? '']));
  const values = [...pairs].flat();
  const limit = LONGEST_NAME[familyOf(head.config.engine)];
  const longest = Math.max(0, ...values.map(({ length }) => length));
  const constants = [...from.variables].flatMap(([name, value]) =>
    name === 'ENVIRONMENT' || pairs.has(value) ? [] : value.toLowerCase(),
  );
  const isApart = (value: string, index: number): boolean =>
    NAME_PART.test(value) &&
    [...constants, ...values.toSpliced(index, 1)].every((other) => !other.includes(value));
  if (!values.every(isApart) || differing.some(([name]) => (rests.get(name) ?? 0) + longest > limit))
    return undefined;
  if (values.length > 0 && new RegExp(values.join('|'), 'i').test(text)) return undefined;

  const found = new RegExp([...pairs.keys()].join('|') || '$^', 'g');
  const inText = (each: string): string =>
    pairs.size === 0 ? each : each.replace(found, (value) => pairs.get(value) ?? value);
  for (const { config } of directories) {
    const [own, other] = [from, to].map(({ name }) => inputsOf(config, name));
    if (own === undefined || other === undefined || inText(own.text) !== other.text) return undefined;
    // A star may stand for part of a value.
    const starts = own.patterns.flatMap((pattern) => (pattern.includes('*') ? pattern.split('*', 1) : []));
    if (starts.some((start) => values.some((value) => value !== start && value.startsWith(start))))
      return undefined;
  }
  const rename = (value: unknown): unknown => {
    if (typeof value === 'string') return inText(value);
    if (typeof value !== 'object' || value === null) return value;
    return Array.isArray(value)
      ? value.map(rename)
      : Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, rename(inner)]));
  };
  return rename as Renaming;
}
