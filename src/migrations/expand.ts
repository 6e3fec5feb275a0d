import type { Environment } from './config.ts';
import type { Family } from './engine.ts';
import { ONLY_IN, readOnlyIn } from './only-in.ts';
import type { Problem } from './problem.ts';
import type { Context } from './scanner.ts';
import { secretPlaceholder, type Statement } from './statement.ts';
import { didYouMean } from './suggest.ts';
import type { Part, Reference, Template } from './template.ts';

export interface Scope {
  readonly family: Family;
  readonly environment: Environment;
  /** The values of the secret variables, to get the SQL for a server. A review passes none. */
  readonly secrets?: ReadonlyMap<string, string>;
}

export interface Expanded {
  /** One for each template that the environment has. They must not be run if there are problems. */
  readonly statements: readonly Statement[];
  readonly problems: readonly Problem[];
}

class VariableFault extends Error {
  readonly advice: string;

  constructor(message: string, advice: string) {
    super(message);
    this.advice = advice;
  }
}

/** Why a value cannot stand in this place, if it cannot. */
function refusal(value: string, context: Context, family: Family, secret: boolean): string | undefined {
  if (value.includes('\0')) return 'a NUL character';
  if (context.kind === 'quoted' && !context.nested) {
    // What a backslash means in a MySQL string depends on the server's sql_mode.
    const unsure = family === 'mysql' && context.backslash && value.includes('\\');
    return unsure ? 'a backslash, inside a MySQL string' : undefined;
  }
  const place = context.kind === 'code' ? 'outside quotes' : 'inside text that may be run as SQL again';
  if (/['"`\\]/.test(value)) return `a quote or backslash, ${place}`;
  if (family === 'postgres' && /^\$|\$$|\$\w*\$/.test(value)) return `a $ that could end a quote, ${place}`;
  if (context.kind === 'quoted' || (context.kind === 'dollar' && context.inString)) return undefined;
  if (secret && /[^\w.]/.test(value)) return 'more than letters, digits, dots and _, outside quotes';
  return /[;#]|--|\/\*|\*\//.test(value) ? 'a semicolon or comment mark, outside quotes' : undefined;
}

function quote(name: string, value: string, context: Context, { family, environment }: Scope): string {
  const reason = refusal(value, context, family, environment.secretVariables.has(name));
  if (reason !== undefined) {
    throw new VariableFault(
      `The value of ${name} in ${environment.name} cannot be put here exactly: it holds ${reason}.`,
      `Change the value, or use the variable in a plain string of its own, as in '\${${name}}'.`,
    );
  }
  if (context.kind !== 'quoted') return value;
  const escaped = context.backslash ? value.replaceAll('\\', '\\\\') : value;
  return escaped.replaceAll(context.quote, context.quote.repeat(2));
}

function unset(name: string, { environment }: Scope, note = ''): VariableFault {
  const known = [...environment.variables.keys(), ...environment.secretVariables.keys()];
  const where: Record<string, string> = {
    DATABASE: 'Set "database" in db-migrate.yaml, or pass the database as an option.',
    APP_USER_PREFIX: 'Set "user-prefix" for this environment in db-migrate.yaml.',
    [ONLY_IN]: `To keep a statement to some environments, begin its line with \${${ONLY_IN}?development,staging}.`,
  };
  return new VariableFault(
    `The variable ${name} is not set in ${environment.name}${note && `: ${note}`}.${didYouMean(name, known)}`,
    (Object.hasOwn(where, name) ? where[name] : undefined) ??
      `Set it under "variables" or "secret-variables" in db-migrate.yaml, or write \\$ for a dollar sign.`,
  );
}

/** A password or hash can hold a `$` by chance. What follows it must not be printed as a variable's name. */
function mayBePassword(
  { reference, context }: Extract<Part, { kind: 'variable' }>,
  { environment }: Scope,
): boolean {
  const { name, written } = reference;
  const isKnown = environment.variables.has(name) || environment.secretVariables.has(name);
  return context.kind !== 'code' && !isKnown && !/^\$\{[A-Z][A-Z0-9_]*[}?:-]/.test(written);
}

/** A password has few parts, so only the text close before counts. */
function followsPassword(parts: readonly Part[], index: number): boolean {
  const before = parts.slice(Math.max(0, index - 64), index);
  return before.some((part) => typeof part === 'string' && /identified|password/i.test(part));
}

const DOLLAR_IN_PASSWORD = {
  message:
    'With ENVSUB ON, a $ on this line starts a variable that is not set. It may be part of a password.',
  advice: 'Write \\$ for a dollar sign, or ${NAME} with the name of a variable that db-migrate.yaml sets.',
};

/** goose counts bytes, and clamps. A negative number counts from the end. */
function substring(value: string, offset: number, length: number | undefined): string {
  const bytes = Buffer.from(value);
  const from = Math.min(Math.max(offset < 0 ? bytes.length + offset : offset, 0), bytes.length);
  const to = length === undefined ? bytes.length : length < 0 ? bytes.length + length : from + length;
  return bytes.subarray(from, Math.max(from, to)).toString();
}

function evaluate({ name, form }: Reference, context: Context, scope: Scope): string {
  const { environment, secrets } = scope;
  const isSecret = environment.secretVariables.has(name);
  if (isSecret && secrets === undefined) return secretPlaceholder(name);
  const value = isSecret ? secrets?.get(name) : environment.variables.get(name);
  if (form.kind === 'default' && (value === undefined || (form.ifEmpty && value === ''))) {
    return form.fallback
      .map((part) => (typeof part === 'string' ? part : evaluate(part, context, scope)))
      .join('');
  }
  if (value === undefined) throw unset(name, scope, form.kind === 'required' ? form.message : '');
  return quote(
    name,
    form.kind === 'substring' ? substring(value, form.offset, form.length) : value,
    context,
    scope,
  );
}

/** Without the statements that ONLY_IN keeps to other environments. */
export function templatesIn(environment: Environment, templates: readonly Template[]): readonly Template[] {
  if (!templates.some(readOnlyIn)) return templates;
  if (environment.variables.has(ONLY_IN) || environment.secretVariables.has(ONLY_IN)) return templates;
  return templates.flatMap((template) => {
    const marked = readOnlyIn(template);
    if (marked === undefined) return template;
    return marked.environments.includes(environment.name) ? marked.rest : [];
  });
}

/**
 * Gives variables their values. Unlike in goose, a value is escaped for the place where it stands, or refused:
 * it arrives exactly, and never ends its string. PostgreSQL must run with standard_conforming_strings on.
 */
export function expand(templates: readonly Template[], scope: Scope): Expanded {
  const problems: Problem[] = [];
  const render = (part: Part, index = 0, parts: readonly Part[] = []): string => {
    if (typeof part === 'string') return part;
    if (part.kind === 'gap') return scope.secrets === undefined ? '\n' : '';
    try {
      return evaluate(part.reference, part.context, scope);
    } catch (error) {
      if (!(error instanceof VariableFault)) throw error;
      const { message, advice } =
        mayBePassword(part, scope) && followsPassword(parts, index) ? DOLLAR_IN_PASSWORD : error;
      problems.push({ rule: 'variable', line: part.line, message, advice });
      return part.reference.name;
    }
  };
  const statements = templatesIn(scope.environment, templates).map(({ parts, line, expires }) => {
    const varies = parts.length > 1;
    return {
      sql: varies ? parts.map(render).join('') : render(parts[0] as Part),
      line,
      varies,
      expires: expires?.at,
    };
  });
  return { statements, problems };
}

/** The variables that the templates may need, so that the runner reads only those secrets. */
export function variablesOf(templates: readonly Template[]): Set<string> {
  const names = new Set<string>();
  const add = ({ name, form }: Reference): void => {
    names.add(name);
    if (form.kind === 'default') for (const part of form.fallback) if (typeof part !== 'string') add(part);
  };
  for (const { parts } of templates) {
    for (const part of parts) if (typeof part !== 'string' && part.kind === 'variable') add(part.reference);
  }
  return names;
}
