/** Follows a statement from the object that it names, through views, routines and triggers, down to tables. */
import { Memo } from '../memo.ts';
import { type DataObject, isRelation, labelOf } from '../objects.ts';
import type { Privilege } from '../rights.ts';
import { failure, NOWHERE, type Outcome, stepped } from '../way.ts';
import { orphaned } from './checks.ts';
import { anything, callRoutine } from './code.ts';
import { type Context, keepsSession, type Parts, type Walk } from './context.ts';
import { useTable } from './tables.ts';
import { selectView, withStored, writeView } from './views.ts';

export function walker(parts: Parts): Walk {
  const memo = new Memo<Outcome>(NOWHERE);
  const walk: Walk = {
    ...parts,
    use,
    anything: (rights) => memo.get([rights], '', () => anything(walk, rights)),
  };
  return walk;

  /** What a statement gets from an object on which it holds the privilege. Columns are ids. */
  function use(
    object: DataObject,
    privilege: Privilege,
    columns: readonly string[],
    context: Context,
    only = false,
  ): Outcome {
    const owner = 'definer' in object && object.definer ? walk.actors.definer(object.owner) : undefined;
    const staysUser =
      object.kind === 'view'
        ? !walk.actors.holdings.isMysql && !object.materialized
        : keepsSession(walk, owner, context);
    const user = owner === undefined || staysUser ? context.user : owner;
    const inner =
      object.kind === 'table' ? context : { user, checked: object.kind === 'view' ? (owner ?? user) : user };
    const key = `${object.id}\0${privilege}\0${only}\0${context.cascading}\0${columns.join('\0')}`;
    return memo.get([inner.user, inner.checked], key, (isTooDeep) => {
      if (isTooDeep) return walk.anything(inner.checked);
      if (owner?.missing) return failure(orphaned(walk, object, owner));
      if (object.kind === 'routine') return callRoutine(walk, object, inner);
      if (!isRelation(object) || privilege === 'EXECUTE' || privilege === 'USAGE') return NOWHERE;
      if (object.kind === 'table') return useTable(walk, object, privilege, columns, inner, only);
      const own =
        privilege === 'SELECT'
          ? withStored(walk, object, columns, selectView(walk, object, columns, inner))
          : writeView(walk, object, privilege, columns, inner, context);
      return stepped(own, { path: [labelOf(object)], grounds: [object, ...(owner?.grounds ?? [])] });
    });
  }
}
