/** Reading libpg-query's trees, in which each node is an object with one key, its tag. */
import type { Node, ObjectType, RangeVar } from 'libpg-query';
import type { Kind, ObjectName } from '../names.ts';

type KeysOf<Union> = Union extends unknown ? keyof Union : never;
export type Tag = KeysOf<Node>;
export type Body<T extends Tag> = Extract<Node, Record<T, unknown>>[T];

export function tagOf(node: Node): Tag {
  return Object.keys(node)[0] as Tag;
}

export function bodyOf<T extends Tag>(node: Node | undefined, tag: T): Body<T> | undefined {
  return (node as Partial<Record<T, Body<T>>> | undefined)?.[tag];
}

export function bodiesOf<T extends Tag>(nodes: readonly Node[] | undefined, tag: T): Body<T>[] {
  const bodies: Body<T>[] = [];
  if (nodes === undefined) return bodies;
  for (const node of nodes) {
    const body = bodyOf(node, tag);
    if (body !== undefined) bodies.push(body);
  }
  return bodies;
}

/** Every node with this tag at any depth. It keeps its own stack, since SQL can nest deeply. */
export function descendants<T extends Tag>(root: unknown, tag: T): Body<T>[] {
  const found: Body<T>[] = [];
  for (const pending = [root]; pending.length > 0;) {
    const next = pending.pop();
    if (typeof next !== 'object' || next === null) continue;
    if (tag in next) found.push((next as Record<T, Body<T>>)[tag]);
    for (const child of Object.values(next)) pending.push(child);
  }
  return found;
}

export function itemsOf(node: Node | undefined): Node[] {
  return bodyOf(node, 'List')?.items ?? [];
}

export function stringOf(node: Node | undefined): string | undefined {
  const text = bodyOf(node, 'String') ?? bodyOf(node, 'A_Const')?.sval;
  return text && (text.sval ?? '');
}

export function stringsOf(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => stringOf(node) ?? '');
}

/** The tree leaves out `false` and zero. */
export function flagOf(node: Node | undefined): boolean | undefined {
  const flag = bodyOf(node, 'Boolean');
  return flag && flag.boolval === true;
}

export function optionsOf(nodes: readonly Node[] | undefined): Map<string, Node | undefined> {
  const options = new Map<string, Node | undefined>();
  for (const { defname = '', arg } of bodiesOf(nodes, 'DefElem')) options.set(defname, arg);
  return options;
}

/** The schema is empty when the name leaves it to the search path. */
export function nameOfParts(parts: readonly string[]): ObjectName {
  return { schema: parts.at(-2) ?? '', name: parts.at(-1) ?? '' };
}

export function nameOfRelation(relation: RangeVar | undefined): ObjectName {
  const schema = relation?.relpersistence === 't' ? 'pg_temp' : (relation?.schemaname ?? '');
  return { schema, name: relation?.relname ?? '' };
}

const KINDS: Partial<Record<ObjectType, Kind>> = {
  OBJECT_AGGREGATE: 'aggregate',
  OBJECT_DATABASE: 'database',
  OBJECT_DOMAIN: 'domain',
  OBJECT_FDW: 'foreign data wrapper',
  OBJECT_FOREIGN_SERVER: 'server',
  OBJECT_FOREIGN_TABLE: 'foreign table',
  OBJECT_FUNCTION: 'function',
  OBJECT_LANGUAGE: 'language',
  OBJECT_LARGEOBJECT: 'large object',
  OBJECT_MATVIEW: 'materialized view',
  OBJECT_PARAMETER_ACL: 'parameter',
  OBJECT_PROCEDURE: 'procedure',
  OBJECT_ROUTINE: 'function',
  OBJECT_SCHEMA: 'schema',
  OBJECT_SEQUENCE: 'sequence',
  OBJECT_TABLE: 'table',
  OBJECT_TABLESPACE: 'tablespace',
  OBJECT_TYPE: 'type',
  OBJECT_VIEW: 'view',
};

/** Nothing for what takes no grants, such as an index. */
export function kindOf(type: ObjectType | undefined): Kind | undefined {
  return type && KINDS[type];
}
