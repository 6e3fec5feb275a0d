/** Something wrong with how a file is written. The rule of the same name reports it. */
export interface Problem {
  readonly rule:
    | 'annotation'
    | 'encoding'
    | 'goose-incompatible'
    | 'missing-up'
    | 'split-statement'
    | 'syntax'
    | 'variable';
  readonly line: number;
  /** It never quotes SQL, which may hold a password. */
  readonly message: string;
  readonly advice: string;
}

export type Report = (problem: Problem) => void;
