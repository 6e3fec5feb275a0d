export const ENGINES = ['mysql', 'mariadb', 'postgres', 'dsql'] as const;
export type Engine = (typeof ENGINES)[number];

export const NAMINGS = ['sequential', 'goose'] as const;
export type Naming = (typeof NAMINGS)[number];

/** The SQL dialect and wire protocol that an engine speaks. */
export type Family = 'mysql' | 'postgres';

export function familyOf(engine: Engine): Family {
  return engine === 'mysql' || engine === 'mariadb' ? 'mysql' : 'postgres';
}

/** Flags and action inputs, which beat the config. */
export interface Overrides {
  readonly engine?: Engine;
  readonly database?: string;
  readonly naming?: Naming;
}
