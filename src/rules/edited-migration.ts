import { hit, type Rule } from './rule.ts';

export const check: Rule = ({ changes }) =>
  changes.flatMap((change) => {
    if (change.kind === 'deleted') {
      return hit(change.previous, {
        line: 1,
        message: 'This merged migration is deleted. Databases that already ran it keep its effect.',
        advice: 'Restore it, and undo it in a new migration.',
      });
    }
    if (change.kind === 'renamed') {
      return hit(change.file, {
        line: 1,
        message: `The merged migration ${change.previous.name} is renamed to this. Databases know it by its number.`,
        advice: 'Restore its name and its Up.',
      });
    }
    if (change.kind === 'added' || change.part !== 'up') return [];
    return hit(change.file, {
      line: change.file.read().up?.line ?? 1,
      message:
        'The Up of this merged migration is changed. Databases that already ran it will not get the change.',
      advice: 'Restore it, and make the change in a new migration.',
    });
  });
