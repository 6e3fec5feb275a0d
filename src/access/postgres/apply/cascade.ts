/** What a CASCADE takes beyond tables and views: whatever uses a routine or a column that has gone. */
import { dropObject } from '../../reach/edits.ts';
import { codeOf, type DataObject, type Effect, type Policy, usesOf } from '../../reach/objects.ts';
import { objectKey } from '../catalog/catalog.ts';
import { removeObjects } from '../catalog/objects.ts';
import type { Context } from '../context.ts';
import { removePolicy } from './policies.ts';

export function finishCascade(x: Context): void {
  const { objects } = x.state;
  const isGone = (id: string, column?: string): boolean => {
    const object = objects.get(id);
    return (
      object?.dropped === true ||
      (object?.kind === 'table' && object.columns.some((each) => each.dropped && each.id === column))
    );
  };
  const isBroken = (effect: Effect | undefined): boolean =>
    effect !== undefined &&
    (effect.relations.some((id) => isGone(id)) ||
      effect.stores.some(({ object, columns }) =>
        [undefined, ...columns.keys()].some((column) => isGone(object, column)),
      ) ||
      usesOf(effect).some(
        ({ reads, calls }) =>
          reads.some(({ object, column }) => isGone(object, column)) ||
          calls.some((ids) => ids.every((id) => isGone(id))),
      ));
  const hasLostAny = ({ id }: DataObject): boolean => {
    const object = objects.get(id);
    return isGone(id) || (object?.kind === 'table' && object.columns.some(({ dropped }) => dropped));
  };
  const isLost = (object: DataObject): boolean => {
    const code = codeOf(object);
    if (object.kind === 'trigger' && 'routine' in object.runs) return isGone(object.runs.routine);
    if (object.kind === 'link') return !!object.keys?.some((key) => isGone(object.on, key));
    if (code === undefined || code.text !== undefined) return false;
    return code.bounds?.objects.some(hasLostAny) !== false && code.effects.some(isBroken);
  };
  const hasBroken = ({ using, check }: Policy): boolean => isBroken(using?.effect) || isBroken(check?.effect);

  for (let mark = -1; mark !== x.state.journal.mark();) {
    mark = x.state.journal.mark();
    for (const { id } of objects.values()) {
      const object = objects.get(id);
      if (object === undefined || object.dropped) continue;
      const policies = object.kind === 'table' ? (object.security?.policies.filter(hasBroken) ?? []) : [];
      if (policies.length === 0 && !isLost(object)) continue;
      const held = x.catalog.objects.get(objectKey(object.kind === 'routine' ? 'function' : 'table', object));
      if (held?.id !== id) dropObject(objects, id, x.source);
      else if (policies.length > 0) for (const { name } of policies) removePolicy(x, held, name);
      else removeObjects(x, [held], true);
    }
  }
}
