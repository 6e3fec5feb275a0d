import { isUtf8 } from 'node:buffer';

export type Decoded =
  /** `form` names how the file was saved, where goose could not read that. */
  | { readonly ok: true; readonly text: string; readonly form?: string }
  | { readonly ok: false; readonly line: number; readonly message: string };

function lineAt(text: string, index: number): number {
  return text.slice(0, index).split('\n').length;
}

function firstInvalidLine(bytes: Buffer): number {
  let line = 1;
  for (let start = 0; ; line++) {
    const end = bytes.indexOf(0x0a, start);
    if (end === -1 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

function withLineFeeds(raw: string, form?: string): Decoded {
  const nul = raw.indexOf('\0');
  if (nul !== -1) {
    const message = 'The file holds NUL bytes: it is binary, UTF-32, or UTF-16 with no byte-order mark.';
    return { ok: false, line: lineAt(raw, nul), message };
  }
  // DOS tools end a file with Ctrl-Z.
  if (raw.endsWith('\x1a')) return withLineFeeds(raw.slice(0, -1).replaceAll('\x1a', ''), 'a closing Ctrl-Z');
  if (!raw.includes('\r')) return { ok: true, text: raw, form };
  if (!raw.trimEnd().includes('\n')) {
    return { ok: true, text: raw.replace(/\r\n?/g, '\n'), form: form ?? 'CR line ends' };
  }
  return { ok: true, text: raw.replace(/\r{1,3}\n/g, '\n'), form };
}

/** The text of a file, with LF line ends. A code page is never guessed: a wrong guess would change names. */
export function decode(bytes: Buffer): Decoded {
  const mark = (bytes[0] ?? 0) * 256 + (bytes[1] ?? 0);
  if (mark === 0xfffe || mark === 0xfeff) {
    try {
      const decoder = new TextDecoder(mark === 0xfffe ? 'utf-16le' : 'utf-16be', { fatal: true });
      return withLineFeeds(decoder.decode(bytes), 'UTF-16');
    } catch {
      return { ok: false, line: 1, message: 'The file is marked as UTF-16, but is damaged or UTF-32.' };
    }
  }
  const text = bytes.toString();
  // Whatever is not UTF-8 has become a replacement character.
  if (text.includes('\ufffd') && !isUtf8(bytes) && !bytes.includes(0)) {
    const message =
      'This line is not UTF-8. The file seems to be in a legacy code page, such as Windows-1252.';
    return { ok: false, line: firstInvalidLine(bytes), message };
  }
  return text.startsWith('\ufeff')
    ? withLineFeeds(text.replace(/^\ufeff+/, ''), 'a byte-order mark')
    : withLineFeeds(text);
}
