// Where a secret variable is part of a name, the model has a placeholder and the server has the value.
import type { Snapshot } from '../../access/model.ts';
import { secretPlaceholder } from '../../migrations/statement.ts';
import type { Run } from '../run.ts';
import type { Mask } from './read.ts';

/** A shorter value is replaced only where the model expects it, since it could be part of any name. */
const DISTINCTIVE = 4;
const NAMING_FIELDS = new Set([
  'name',
  'user',
  'host',
  'account',
  'member',
  'role',
  'object',
  'path',
  'qualifier',
  'attributes',
]);

function mapNames<Facts extends Snapshot>(facts: Facts, change: (name: string) => string): Facts {
  const field = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(field) : typeof value === 'string' ? change(value) : value;
  const fact = (each: object): object =>
    Object.fromEntries(
      Object.entries(each).map(([key, value]) => [key, NAMING_FIELDS.has(key) ? field(value) : value]),
    );
  const lists = Object.entries(facts).flatMap(([key, list]) =>
    Array.isArray(list) ? [[key, list.map(fact)]] : [],
  );
  return { ...facts, ...(Object.fromEntries(lists) as object) };
}

/** Puts the placeholders into a server's facts, so that they match the model's and show no secret. */
export async function secretMask(run: Run, model: Snapshot): Promise<Mask> {
  const declared = [...run.environment.secretVariables.keys()];
  const symbolic = new Set<string>();
  if (declared.length > 0) mapNames(model, (name) => (/__secret_/.test(name) && symbolic.add(name), name));
  const isUsed = (variable: string): boolean =>
    [...symbolic].some((name) => name.toLowerCase().includes(secretPlaceholder(variable).toLowerCase()));
  const values = await run.secretValues(declared.filter(isUsed));
  if (values.size === 0) return (facts) => facts;

  // Servers fold some names to lower case, and the model folds the placeholder with them.
  const pairs = [...values].flatMap(([variable, value]): [string, string][] => [
    [secretPlaceholder(variable), value],
    [secretPlaceholder(variable).toLowerCase(), value.toLowerCase()],
  ]);
  const filled = (name: string): string =>
    pairs.reduce((text, [from, to]) => text.split(from).join(to), name);
  const expected = new Map([...symbolic].map((name) => [filled(name), name]));
  const distinctive = pairs.filter(([, value]) => value.length >= DISTINCTIVE);
  const hidden = (name: string): string =>
    distinctive.reduce((text, [to, from]) => text.split(from).join(to), name);
  return (facts) => mapNames(facts, (name) => expected.get(name) ?? hidden(name));
}
