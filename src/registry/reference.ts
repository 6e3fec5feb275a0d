const HOST = String.raw`[a-zA-Z0-9](?:[a-zA-Z0-9.-]*[a-zA-Z0-9])?(?::\d+)?`;
const COMPONENT = String.raw`[a-z0-9]+(?:(?:\.|_{1,2}|-+)[a-z0-9]+)*`;
const REPOSITORY = `(?:${HOST}/)?${COMPONENT}(?:/${COMPONENT})*`;
const TAG = String.raw`\w[\w.-]{0,127}`;
const DIGEST = 'sha256:[0-9a-f]{64}';

/** An image's name, by the grammar of the OCI distribution specification. */
export interface ImageReference {
  readonly repository: string;
  readonly tag?: string;
  readonly digest?: string;
}

export function parseReference(text: string): ImageReference | undefined {
  const [, repository, tag, digest] =
    new RegExp(`^(${REPOSITORY})(?::(${TAG}))?(?:@(${DIGEST}))?$`).exec(text) ?? [];
  return repository === undefined ? undefined : { repository, tag, digest };
}

export function isTag(text: string): boolean {
  return new RegExp(`^${TAG}$`).test(text);
}

export function isDigest(text: string): boolean {
  return new RegExp(`^${DIGEST}$`).test(text);
}
