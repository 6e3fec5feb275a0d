/** Which of an account's own grants the server looks at for an object. */
import { familyOf } from '../../migrations/engine.ts';
import { remembering } from '../../remembering.ts';
import { heldOnEverything, matchesLike, namesDatabase } from '../coverage.ts';
import { groupBy } from '../group.ts';
import { type Account, accountKey, type Grant, type Target } from '../model.ts';
import { accountNamed, type Facts } from './facts.ts';
import { type DataObject, placeKey } from './objects.ts';
import { outranks } from './pattern-order.ts';

export const ON_OBJECTS: readonly Grant['level'][] = ['table', 'column', 'routine', 'sequence'];

export function placeOfGrant({ level, path: [first = '', second = ''] }: Target): string {
  return ON_OBJECTS.includes(level) ? placeKey(first, second) : level === 'schema' ? placeKey('', first) : '';
}

/** Whether a grant that has the object's name is one on that object. */
export function isOn({ level, path, qualifier }: Target, object: DataObject): boolean {
  if (object.kind !== 'routine')
    return level !== 'routine' && object.kind !== 'trigger' && object.kind !== 'link';
  return (
    level === 'routine' &&
    qualifier === object.qualifier &&
    path.slice(2).join() === (object.args ?? []).join()
  );
}

export interface Consulted {
  readonly used: readonly Grant[];
  /** They match too, but the server stops at one row. Each comes with a grant of the row that hides it. */
  readonly hidden: readonly { readonly grant: Grant; readonly by: Grant }[];
}

export class Holdings {
  readonly #facts: Facts;
  readonly isMysql: boolean;
  readonly isMariadb: boolean;

  constructor(facts: Facts) {
    this.#facts = facts;
    this.isMysql = familyOf(facts.server.engine) === 'mysql';
    this.isMariadb = facts.server.engine === 'mariadb';
  }

  /** By `placeOfGrant`. It includes what the server's all-powerful roles hold, which no catalog lists. */
  readonly of = remembering((name: string): ReadonlyMap<string, readonly Grant[]> => {
    const account = accountNamed(this.#facts, name);
    const everywhere = heldOnEverything(name, account).map((privilege): Grant => {
      const source = account?.origin === 'created' ? account.source : undefined;
      return { account: name, privilege, level: 'global', object: '*.*', path: [], grantable: false, source };
    });
    return groupBy([...this.#facts.grants.where('account', name), ...everywhere], placeOfGrant);
  });

  /**
   * MySQL finds a session's grants below the global level by its client's address, not by its account. So the same
   * user at a wider host lends it theirs, and so does the anonymous user.
   */
  readonly lenders = remembering((name: string): readonly Account[] => {
    const { user, host } = accountNamed(this.#facts, name) ?? {};
    if (user === undefined || host === undefined) return [];
    return [...new Set([user, ''])]
      .flatMap((each) => this.#facts.accounts.where('user', each))
      .filter(
        (other) => other.name !== name && other.host !== undefined && matchesLike(other.host || '%', host),
      );
  });

  /** MySQL looks a definer up as it would a client. If that account is dropped, the same user at a wider host acts. */
  standIn(name: string): Account | undefined {
    const { user, host } = this.#facts.removals.get(accountKey({ name }))?.first ?? {};
    if (user === undefined || host === undefined || accountNamed(this.#facts, name)) return undefined;
    const wider = this.#facts.accounts
      .where('user', user)
      .filter((other) => other.host !== undefined && matchesLike(other.host || '%', host));
    return wider.find((each) => !wider.some((other) => this.#outranks(other.host ?? '', each.host ?? '')));
  }

  /** `everyRow` is for sessions in which the server may look at more than the first row that matches. */
  inDatabase(name: string, database: string, everyRow = false): Consulted {
    const matching = [name, ...this.lenders(name).map((other) => other.name)]
      .flatMap((holder) => this.of(holder).get('') ?? [])
      .filter((grant) => grant.level === 'database' && namesDatabase(grant, database));
    return everyRow ? { used: matching, hidden: [] } : this.#firstRow(matching, ({ path }) => path[0] ?? '');
  }

  consulted(name: string, object: DataObject, everyRow = false): Consulted {
    const place = placeKey(object.schema, object.name);
    const own = (holder: string): Grant[] =>
      (this.of(holder).get(place) ?? []).filter((grant) => isOn(grant, object));
    const global = (this.of(name).get('') ?? []).filter(({ level }) => level === 'global');
    if (!this.isMysql) return { used: [...own(name), ...global], hidden: [] };
    const named = [name, ...this.lenders(name).map((other) => other.name)].flatMap(own);
    const parts = [
      everyRow ? { used: named, hidden: [] } : this.#firstRow(named, () => ''),
      this.inDatabase(name, object.schema, everyRow),
    ];
    return {
      used: [...parts.flatMap(({ used }) => used), ...global],
      hidden: parts.flatMap(({ hidden }) => hidden),
    };
  }

  #outranks(first: string, second: string): boolean {
    return outranks(first, second, this.isMariadb);
  }

  /** Where the order of two rows is not certain, both count. */
  #firstRow(grants: readonly Grant[], patternOf: (grant: Grant) => string): Consulted {
    const hostOf = ({ account }: Grant): string => accountNamed(this.#facts, account)?.host ?? '';
    const rows = [...groupBy(grants, (grant) => `${grant.account}\0${patternOf(grant)}`).values()];
    const [used, hidden]: [Grant[], Consulted['hidden'][number][]] = [[], []];
    for (const row of rows) {
      const [by] =
        rows.find(([other]) =>
          hostOf(other) === hostOf(row[0])
            ? this.#outranks(patternOf(other), patternOf(row[0]))
            : this.#outranks(hostOf(other), hostOf(row[0])),
        ) ?? [];
      if (by === undefined) used.push(...row);
      else hidden.push(...row.map((grant) => ({ grant, by })));
    }
    return { used, hidden };
  }
}
