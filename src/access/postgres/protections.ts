/** Row-level security and definer rights as facts, for a live server and for the model alike. */
import { type Grant, PUBLIC, type Snapshot, type Source, type Target, targetKey } from '../model.ts';
import { FORCED, POLICY, ROW_SECURITY, SECURITY_DEFINER } from '../properties.ts';
import type { DataObject } from '../reach/objects.ts';
import type { Unlisted } from '../unlisted.ts';
import { type NamedTarget, objectTarget } from './names.ts';

export interface PolicyOutline {
  readonly name: string;
  readonly action: string;
  readonly permissive: boolean;
  readonly roles: readonly string[];
  /** Its USING is plain `true`. No other condition can be compared, since the server rewrites them. */
  readonly isOpen: boolean;
  readonly source?: Source;
}

export interface Protection {
  /** A view or a routine that acts with its owner's rights. */
  readonly definer?: boolean;
  readonly rowSecurity?: boolean;
  /** Row-level security holds for the owner too. */
  readonly forced?: boolean;
  readonly policies?: readonly PolicyOutline[];
}

type Found = Target & Protection & { readonly owner: string; readonly extension?: boolean };

export function policyName({ qualifier = '' }: Target): string {
  return qualifier.slice('policy '.length);
}

function named({ level, path: [schema = '', name = '', ...args] }: Target): NamedTarget {
  return objectTarget(level, { schema, name, args: level === 'routine' ? args : undefined });
}

export function protectionFacts(object: Target & Protection, source?: Source): Grant[] {
  const { definer, rowSecurity, forced, policies = [] } = object;
  if (!definer && !rowSecurity && !forced && policies.length === 0) return [];
  const fact = { ...named(object), account: PUBLIC, grantable: false, source };
  const switches = { [SECURITY_DEFINER]: definer, [ROW_SECURITY]: rowSecurity, [FORCED]: forced };
  return [
    ...Object.entries(switches).flatMap(([privilege, isOn]) => (isOn ? { ...fact, privilege } : [])),
    ...policies.flatMap(({ name, action, permissive, roles, isOpen, source: own = source }) => {
      const value = `${permissive ? '' : 'restrictive, '}for ${action}${isOpen ? ' of every row' : ''}`;
      // The server stores a role as often as it was named.
      return [...new Set(roles)].map((account) => ({
        ...fact,
        account,
        privilege: POLICY,
        qualifier: `policy ${name}`,
        value,
        source: own,
      }));
    }),
  ];
}

function targetOf(object: DataObject): Target | undefined {
  if (object.dropped) return undefined;
  if (object.kind === 'routine') return objectTarget('routine', { ...object, args: object.args ?? [] });
  return object.kind === 'table' || object.kind === 'view' ? objectTarget('table', object) : undefined;
}

/** Of an object that no migration makes, only what a migration says is known. */
function statedOf(object: DataObject, found: Protection): [model: Protection, live: Protection] {
  if (object.kind !== 'table') {
    const definer = 'definer' in object && object.definer;
    const isKnown = !object.assumed || (object.kind === 'routine' && definer);
    return isKnown ? [{ definer }, { definer: found.definer }] : [{}, {}];
  }
  const { enabled, forced, policies: written = [] } = object.security ?? {};
  const policies = written.map((policy) => ({
    ...policy,
    isOpen:
      policy.using?.constant === true &&
      found.policies?.find(({ name }) => name === policy.name)?.isOpen === true,
  }));
  if (!object.assumed)
    return [
      { rowSecurity: enabled, forced, policies },
      { ...found, definer: false },
    ];
  const stated = found.policies?.filter(({ name }) => written.some((each) => each.name === name));
  return [
    { forced, policies },
    { forced: forced && found.forced, policies: stated },
  ];
}

/**
 * The protections of the objects that both sides have. Beyond those, a SECURITY DEFINER routine counts where it
 * stands among the migrations' own objects.
 */
export function comparableProtections(
  model: Snapshot,
  objects: readonly Found[],
  unlisted?: Unlisted,
): { model: Grant[]; live: Grant[] } {
  const left = new Map(objects.map((object) => [targetKey(object), object]));
  const sides = { model: [] as Grant[], live: [] as Grant[] };
  for (const object of model.objects ?? []) {
    const target = targetOf(object);
    const found = target && left.get(targetKey(target));
    if (target === undefined || found === undefined) continue;
    left.delete(targetKey(target));
    const [wanted, held] = statedOf(object, found);
    const source = (object.kind === 'table' ? object.security : undefined)?.source ?? object.source;
    sides.model.push(...protectionFacts({ ...target, ...wanted }, source));
    sides.live.push(...protectionFacts({ ...held, ...target }));
  }
  for (const object of left.values()) {
    const isIntruder =
      object.level === 'routine' && !object.extension && unlisted?.fills(object.path[0] ?? '');
    if (isIntruder) sides.live.push(...protectionFacts(object));
  }
  return sides;
}
