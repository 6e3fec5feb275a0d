/** The most that one file may hold. */
export const MAX_FILE_BYTES = 64 * 1024 * 1024;

/** Something in a migrations directory, in the working tree or in git. */
export type Entry =
  /** `name` is relative to the directory, with forward slashes. Links are never followed. */
  | { readonly kind: 'link'; readonly name: string }
  /** `read` gives nothing for a file over the limit. */
  | { readonly kind: 'file'; readonly name: string; read(): Buffer | undefined };
