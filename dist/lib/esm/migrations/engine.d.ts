export declare const ENGINES: readonly ["mysql", "mariadb", "postgres", "dsql"];
export type Engine = (typeof ENGINES)[number];
export declare const NAMINGS: readonly ["sequential", "goose"];
export type Naming = (typeof NAMINGS)[number];
/** The SQL dialect and wire protocol that an engine speaks. */
export type Family = 'mysql' | 'postgres';
export declare function familyOf(engine: Engine): Family;
/** Flags and action inputs, which beat the config. */
export interface Overrides {
    readonly engine?: Engine;
    readonly database?: string;
    readonly naming?: Naming;
}
