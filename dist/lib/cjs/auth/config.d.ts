import type { Engine } from '../migrations/engine.js';
import type { TlsOptions } from './tls.js';
export interface AwsCredentials {
    readonly accessKeyId: string;
    readonly secretAccessKey: string;
    readonly sessionToken?: string;
    readonly expiration?: Date;
}
export interface LoginOptions {
    /** `postgres://user@host/database?region=…`. The options beside it win. */
    readonly url?: string;
    /** By default, what the host name, the driver or the port implies. */
    readonly engine?: Engine;
    /** Where to connect. For DSQL, also a cluster id. */
    readonly host?: string;
    readonly port?: number;
    readonly user?: string;
    readonly database?: string;
    /** By default, the region in the host name, and then the one that the AWS SDK is set to. */
    readonly region?: string;
    /** A profile of the shared AWS config, in place of the default credential chain. */
    readonly profile?: string;
    /** Your own credentials, or a provider such as those of `@aws-sdk/credential-providers`. */
    readonly credentials?: AwsCredentials | (() => Promise<AwsCredentials>);
    /** A role to assume and sign with, for a database in another account. */
    readonly roleArn?: string;
    /** The real endpoint, when `host` is a CNAME or a tunnel. The token and the certificate name this one. */
    readonly signingHost?: string;
    /** The real port, when `port` is a tunnel's. */
    readonly signingPort?: number;
    /** How long a DSQL token lasts. An RDS token always lasts 900 seconds. */
    readonly tokenDurationSecs?: number;
    /** A PEM file of roots to trust in place of the built-in ones. */
    readonly caFile?: string;
    /** Verified TLS is the default, but for a password on loopback. An IAM login cannot go without it. */
    readonly ssl?: boolean | TlsOptions;
    /** PostgreSQL's `application_name`. On DSQL it is `rds-gitops` by default. */
    readonly applicationName?: string;
    /** Goes before the application name: `prisma` gives `prisma:rds-gitops`. */
    readonly ormPrefix?: string;
}
type Server = {
    readonly host: string;
} | {
    readonly url: string;
};
export type IamConfig = LoginOptions & Server & {
    readonly iamAuth: true;
    readonly password?: undefined;
};
export type PasswordConfig = LoginOptions & Server & {
    readonly password: string;
    readonly iamAuth?: false;
};
/** A URL says which it is: one with no password is an IAM login. */
export type UrlConfig = LoginOptions & {
    readonly url: string;
    readonly iamAuth?: undefined;
    readonly password?: undefined;
};
/** A login by IAM or by password, never both. */
export type DatabaseConfig = IamConfig | PasswordConfig | UrlConfig;
/** What a token is signed for. */
export type TokenConfig = LoginOptions & Server & {
    readonly iamAuth?: true;
    readonly password?: undefined;
};
/** A config before it is checked, as plain JavaScript may give it. */
export interface UncheckedConfig extends LoginOptions {
    readonly iamAuth?: boolean;
    readonly password?: string;
}
/** A driver's options, less those that a login decides. */
export type DriverOptions<Options> = Omit<Options, keyof UncheckedConfig>;
export declare function withoutUndefined<Value extends object>(value: Value): Value;
/** A URL alone stands for `{ url }`. */
export declare function asObject<Config extends object>(config: Config | string): Config;
/** What is left of a config for the driver. */
export declare function driverOptionsOf<Config extends object>(config: Config): DriverOptions<Config>;
export {};
