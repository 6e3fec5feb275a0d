import type { Assignment, Command } from './commands.ts';
import type { Parser } from './parser.ts';

const SCOPES = ['GLOBAL', 'PERSIST', 'PERSIST_ONLY', 'SESSION', 'LOCAL'];

/** A longer text is data, and not worth decoding. */
const MAX_SETTING = 2000;
const WITHOUT_EQUALS = ['names', 'character', 'char', 'charset', 'role', 'path'];

function scopeOf(keyword: string): Assignment['scope'] {
  return keyword === 'SESSION' || keyword === 'LOCAL' ? 'session' : 'global';
}

function value(parser: Parser, stop: string): Pick<Assignment, 'texts' | 'variables' | 'computed'> {
  const found = { texts: [] as string[], variables: [] as string[], computed: false };
  for (let depth = 0; !parser.done && (depth > 0 || !(parser.sees(',') || parser.sees(stop)));) {
    const token = parser.take();
    if (token.key === '(' || token.key === ')') {
      depth += token.key === '(' ? 1 : -1;
    } else if (token.key === '@@') {
      SCOPES.some((word) => parser.accept(word, '.'));
      found.variables.push(`@@${parser.value(parser.take()).toLowerCase()}`);
    } else if (token.kind === 'at') {
      found.variables.push(parser.value(token).toLowerCase());
    } else if (token.kind === 'word' && (parser.sees('(') || token.key === 'SELECT')) {
      found.computed ||= !['CONCAT', 'CONCAT_WS', 'REPLACE', 'SELECT', 'IFNULL'].includes(token.key);
    } else if (token.end - token.start > MAX_SETTING) {
      found.computed = true;
    } else if (token.kind !== 'symbol') {
      found.texts.push(parser.value(token));
    } else {
      found.computed ||= token.key !== ',';
    }
  }
  return found;
}

/** The assignments of SET, up to its end or to `stop`. */
export function assignments(parser: Parser, stop = ';'): Command {
  const found: Assignment[] = [];
  // A scope keyword holds for the assignments after it too.
  let standing: Assignment['scope'] = 'session';
  do {
    if (parser.sees('PASSWORD') || parser.sees('DEFAULT', 'ROLE')) return mixedSet();
    const keyword = parser.acceptOneOf(...SCOPES);
    if (keyword !== undefined) standing = scopeOf(keyword);
    let scope: Assignment['scope'] = parser.peek().kind === 'at' ? 'user' : standing;
    if (parser.accept('@@')) {
      const prefix = SCOPES.find((word) => parser.accept(word, '.'));
      scope = prefix === undefined ? 'session' : scopeOf(prefix);
    }
    if (parser.sees('TRANSACTION') || parser.sees('RESOURCE', 'GROUP')) break;
    if (parser.done || (parser.sees('DEFAULT') && parser.peek(1).key !== '.'))
      throw parser.expected('a variable, or DEFAULT ROLE,');
    let variable = parser.value(parser.take()).toLowerCase();
    while (parser.accept('.')) variable += `.${parser.value(parser.take()).toLowerCase()}`;
    if (!parser.accept('=') && !WITHOUT_EQUALS.includes(variable)) throw parser.expected('"="');
    found.push({ scope, variable, ...value(parser, stop) });
  } while (parser.accept(','));
  return { kind: 'set', assignments: found };
}

/** MariaDB lets SET PASSWORD and SET DEFAULT ROLE share one SET with other assignments. */
export function mixedSet(): Command {
  return {
    kind: 'opaque',
    message: 'This SET changes a password or a default role among other assignments.',
    advice: 'Give SET PASSWORD and SET DEFAULT ROLE a statement each.',
  };
}
