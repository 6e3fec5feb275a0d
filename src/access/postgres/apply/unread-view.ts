/** A view of the history whose query is parsed and bound only if something asks what it reads. */
import type { Node } from 'libpg-query';
import { listed } from '../../journal.ts';
import { type Bounds, type DataObject, type Effect, OBJECT_INDEXES } from '../../reach/objects.ts';
import { Schema } from '../../reach/schema.ts';
import { statementsOfSql } from '../parse/code.ts';
import { bodyOf } from '../parse/nodes.ts';
import { parse, type Piece } from '../parse/parser.ts';
import { namesIn } from '../parse/scan.ts';

export class UnreadView implements Bounds {
  /** Records are never changed in place, so these stay as the query saw them. */
  readonly objects: readonly DataObject[];
  readonly #piece: Piece;
  readonly #path: readonly string[];
  #effects: readonly Effect[] | undefined;

  constructor(piece: Piece, path: readonly string[], objects: readonly DataObject[]) {
    this.#piece = piece;
    this.#path = path;
    this.objects = objects;
  }

  get bounds(): Bounds | undefined {
    return this.#effects === undefined ? this : undefined;
  }

  words(): readonly string[] {
    return namesIn(this.#piece.bare);
  }

  query(): Node | undefined {
    const parsed = parse(this.#piece);
    return parsed.kind === 'tree' ? bodyOf(parsed.tree, 'ViewStmt')?.query : undefined;
  }

  /** The views below it come first, and without recursion: a chain of them can be thousands long. */
  get effects(): readonly Effect[] {
    const pending: UnreadView[] = [this];
    while (this.#effects === undefined) {
      const view = pending.at(-1) ?? this;
      const below = view.objects
        .map((each) => each.kind === 'view' && each.code)
        .find((code): code is UnreadView => code instanceof UnreadView && code.#effects === undefined);
      if (below === undefined) {
        view.#effects = view.#bind();
        pending.pop();
      } else {
        pending.push(below);
      }
    }
    return this.#effects;
  }

  /** It has the same mark as a view that was read at once. */
  toJSON(): unknown {
    return { effects: this.effects };
  }

  #bind(): readonly Effect[] {
    return new Schema(listed(this.objects, ({ id }) => id, OBJECT_INDEXES)).effects({
      text: '',
      statements: () => statementsOfSql(this.#piece.text),
      path: this.#path,
    });
  }
}
