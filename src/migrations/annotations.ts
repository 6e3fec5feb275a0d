import { nearest } from './suggest.ts';

const ANNOTATIONS = [
  'Up',
  'Down',
  'StatementBegin',
  'StatementEnd',
  'NO TRANSACTION',
  'ENVSUB ON',
  'ENVSUB OFF',
] as const;
export type Annotation = (typeof ANNOTATIONS)[number];

const BY_LOWER_CASE = new Map(ANNOTATIONS.map((annotation) => [annotation.toLowerCase(), annotation]));

export interface AnnotationLine {
  /** What it is, or was surely meant to be. */
  readonly annotation?: Annotation;
  /** Why goose refuses it. */
  readonly fault?: { readonly message: string; readonly advice: string };
}

const USUAL_LINES = new Map(ANNOTATIONS.map((annotation) => [`-- +goose ${annotation}`, { annotation }]));

function meaning(text: string): Annotation | undefined {
  return BY_LOWER_CASE.get(text.toLowerCase()) ?? (nearest(text, ANNOTATIONS) as Annotation | undefined);
}

/** Reads a `--` line that holds `+goose`. goose takes every such line for an annotation. */
export function readAnnotation(line: string): AnnotationLine {
  const usual = USUAL_LINES.get(line);
  if (usual !== undefined) return usual;
  const text = line.replaceAll('--', '').replace('+goose', '').trim();
  const exact = BY_LOWER_CASE.get(text.toLowerCase());
  if (exact !== undefined) {
    if (!/^[ \t]/.test(line)) return { annotation: exact };
    const message = `"-- +goose ${exact}" is indented, which goose refuses.`;
    return { annotation: exact, fault: { message, advice: 'Start it at the beginning of the line.' } };
  }
  if (text.includes('\r')) {
    const message = 'The annotation ends in a lone carriage return, which is no line end.';
    return { fault: { message, advice: 'Save the file with LF or CRLF line ends throughout.' } };
  }
  const annotation = meaning(text);
  const advice =
    annotation === undefined
      ? `Use one of ${ANNOTATIONS.join(', ')}. In a comment, write "goose" without the plus.`
      : `Write "-- +goose ${annotation}".`;
  return { annotation, fault: { message: 'This line holds "+goose" but is no annotation.', advice } };
}

// Also the marks of sql-migrate and dbmate, and the dashes that word processors make of two hyphens.
const NEAR_MISS =
  /^[-–—#/*\s]*(?:\+?\s?goose|\+\s?[a-z]+\b|migrate:)[\s:]*(up|down|statement ?(?:begin|end)|no transaction|envsub o(?:n|ff))[\s;.*/-]*$/i;

/** The annotation that a comment looks like, although goose sees none in it. */
export function nearMiss(comment: string): Annotation | undefined {
  const text = comment.length > 80 ? undefined : NEAR_MISS.exec(comment)?.[1];
  return text === undefined ? undefined : meaning(text);
}
