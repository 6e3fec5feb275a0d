import { randomInt } from 'node:crypto';

const LETTERS_AND_DIGITS = ['ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz', '0123456789'];
// RDS refuses / @ " ' and space, and & on some engines. Left out too are $ ` \ and !, which mean something
// inside a shell's double quotes or an SQL string, and -, which would make a password read as a flag.
const SYMBOLS = '#%()*+,.:;<=>?[]^_{|}~';

/**
 * Every password that has a character of each kind is as likely as any other. Drawing again keeps it so,
 * where planting a missing character would not.
 */
export function randomPassword(length: number, symbols: boolean): string {
  const kinds = symbols ? [...LETTERS_AND_DIGITS, SYMBOLS] : LETTERS_AND_DIGITS;
  const alphabet = kinds.join('');
  for (;;) {
    const drawn = Array.from({ length }, () => alphabet.charAt(randomInt(alphabet.length)));
    if (kinds.every((kind) => drawn.some((character) => kind.includes(character)))) return drawn.join('');
  }
}
