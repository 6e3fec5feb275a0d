/** CREATE and ALTER of roles. */
import { endOnceGiven } from '../../ends.ts';
import { fingerprintOf } from '../../fingerprint.ts';
import type { AlterRoleStmt, CreateRoleStmt, Node } from 'libpg-query';
import { holdsSecret } from '../../../migrations/statement.ts';
import { isSameSecret, secretSetAgain } from '../../rotation.ts';
import { NO_GRANTOR, type Role } from '../catalog/catalog.ts';
import type { Context } from '../context.ts';
import { addMembers, grantorFor, publishEdge, removeMembers, setEdge } from './memberships.ts';
import { expiryLabel, IAM_ROLE, MAX_NAME_BYTES } from '../names.ts';
import { bodyOf, flagOf, itemsOf, optionsOf, stringOf } from '../parse/nodes.ts';
import type { Piece } from '../parse/parser.ts';
import { deny } from '../catalog/rights.ts';
import { adminOf, edgesOfMember, isSuperuser, reaches } from '../catalog/role-graph.ts';
import { blankRole, findRole, nameOfRole, putRole, roleOf, rolesOf } from '../catalog/roles.ts';

type Options = ReadonlyMap<string, Node | undefined>;

function readOptions(x: Context, nodes: readonly Node[] = []): Options {
  const options = optionsOf(nodes);
  if (options.size < nodes.length) {
    x.refuse({
      code: '42601',
      message: 'An option of the role is given twice.',
      advice: 'Keep one of the two.',
    });
  }
  return options;
}

function passwordOf(x: Context, name: string, password: string | undefined): Role['password'] {
  if (password === undefined || password === '') return undefined;
  const inGit = !holdsSecret(password);
  const md5 = /^md5[0-9a-f]{32}$/.test(password);
  if (x.isDsql) {
    x.observe(
      'dsql-unsupported',
      'Aurora DSQL has no passwords.',
      `Use AWS IAM GRANT ${name} TO '<IAM role ARN>'.`,
    );
  }
  if (inGit) {
    const what = md5 || password.startsWith('SCRAM-SHA-256$') ? 'password hash' : 'password';
    x.observe(
      'plaintext-password',
      `The ${what} of ${x.label(name)} is written in git.`,
      `Use IAM: remove the password, and GRANT ${IAM_ROLE} to the role. Or take the password from a secret variable.`,
    );
  }
  return { fingerprint: fingerprintOf(password), inGit, md5 };
}

function withOptions(x: Context, role: Role, options: Options): Role {
  if (x.isDsql && x.until !== undefined) {
    const advice = 'Put the end on its AWS IAM GRANT, or on the GRANT of the role.';
    x.observe('unsure-end', 'Aurora DSQL cannot lock a login, so this end cannot be kept.', advice);
  }
  if (options.size === 0) return role;
  const flag = (name: string): boolean | undefined => flagOf(options.get(name));
  const limit = bodyOf(options.get('connectionlimit'), 'Integer');
  const connectionLimit = limit === undefined ? role.connectionLimit : (limit.ival ?? 0);
  if (connectionLimit < -1) {
    x.refuse({ code: '22023', message: 'The connection limit is negative.', advice: 'Use -1 for no limit.' });
  }
  const expiry = stringOf(options.get('validUntil'));
  return {
    ...role,
    login: flag('canlogin') ?? role.login,
    expires: flag('canlogin') ? endOnceGiven(role.login, role.expires, x.until) : role.expires,
    inherit: flag('inherit') ?? role.inherit,
    superuser: flag('superuser') ?? role.superuser,
    createdb: flag('createdb') ?? role.createdb,
    createrole: flag('createrole') ?? role.createrole,
    replication: flag('isreplication') ?? role.replication,
    bypassrls: flag('bypassrls') ?? role.bypassrls,
    connectionLimit,
    validUntil: expiry === undefined ? role.validUntil : expiryLabel(expiry),
    password: options.has('password')
      ? passwordOf(x, role.name, stringOf(options.get('password')))
      : role.password,
  };
}

/** `names` says whether the statement names the attribute in a way that needs the right to set it. */
function checkAttributes(x: Context, names: (option: string) => boolean): void {
  const actor = x.catalog.roles.get(x.role);
  const attributes = [
    {
      option: 'superuser',
      word: 'SUPERUSER',
      may: false,
      onRds: 'Leave it out; GRANT rds_superuser is the nearest that RDS has.',
    },
    {
      option: 'isreplication',
      word: 'REPLICATION',
      may: x.version >= 16 && actor?.replication,
      onRds: 'Use GRANT rds_replication instead.',
    },
    { option: 'bypassrls', word: 'BYPASSRLS', may: x.version >= 16 && actor?.bypassrls, onRds: undefined },
    { option: 'createdb', word: 'CREATEDB', may: x.version < 16 || actor?.createdb, onRds: undefined },
  ];
  for (const { option, word, may, onRds } of attributes) {
    if (!names(option) || may || actor?.superuser) continue;
    const isMasterOnRds = x.role === x.user && !x.complete;
    if (!isMasterOnRds) deny(x, `${x.label(x.role)} may not set or unset ${word}.`, 'Leave it out.');
    else if (onRds) x.observe('rds-unsupported', `The RDS master user may not set or unset ${word}.`, onRds);
  }
}

export function requireManagement(x: Context, role: Role | undefined, verb: string): void {
  if (isSuperuser(x, x.role)) return;
  const hasCreaterole = x.catalog.roles.get(x.role)?.createrole === true;
  const hasAdmin = (): boolean =>
    role === undefined || x.version < 16 || adminOf(x, role.name, 'any') !== undefined;
  if (hasCreaterole && hasAdmin()) return;
  const reason = hasCreaterole ? 'it has no ADMIN option on it' : 'it lacks CREATEROLE';
  deny(
    x,
    `${x.label(x.role)} may not ${verb} ${role ? x.label(role.name) : 'roles'}: ${reason}.`,
    'Run it as a role that may.',
  );
}

export function refuseReserved(x: Context, name: string): void {
  if (!name.startsWith('pg_')) return;
  x.refuse({
    code: '42939',
    message: `The role name ${name} is reserved.`,
    advice: 'Names may not begin with pg_.',
  });
}

/** The parser has already cut a long name short, as the server would, so the text must be searched. */
export function checkNewName(x: Context, name: string, { bare }: Piece): void {
  refuseReserved(x, name);
  if (Buffer.byteLength(name) > MAX_NAME_BYTES - 4) {
    for (const [word, quoted] of bare.matchAll(/"((?:[^"]|""){1,999})"|[\w$\u0080-\uffff]+/g)) {
      const written =
        quoted?.replaceAll('""', '"') ?? word.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
      const bytes = Buffer.byteLength(written);
      if (bytes <= MAX_NAME_BYTES || !written.startsWith(name)) continue;
      const message = `The role name ${written} has ${bytes} bytes, and PostgreSQL cuts it to ${MAX_NAME_BYTES}.`;
      x.observe('name-too-long', message, 'Choose a shorter name.');
      break;
    }
  }
  const held = findRole(x, name);
  if (held === undefined || (held.origin === 'assumed' && !x.options.isExternal?.(name))) return;
  const problem = {
    code: '42710',
    message: `The role ${name} exists already.`,
    advice: 'Use ALTER ROLE, or create it in a DO block that first looks in pg_roles.',
  };
  if (held.origin === 'builtin') x.refuse(problem);
  if (held.origin === 'created') x.contradict(held.era, problem);
}

export function createRole(x: Context, statement: CreateRoleStmt, piece: Piece): void {
  const name = nameOfRole(x, { rolename: statement.role });
  const options = readOptions(x, statement.options);
  const blank = {
    ...blankRole(x, name, 'created'),
    login: statement.stmt_type === 'ROLESTMT_USER',
    expires: x.until,
  };
  const wanted = withOptions(x, blank, options);
  requireManagement(x, undefined, 'create');
  checkAttributes(x, (option) => flagOf(options.get(option)) === true);
  checkNewName(x, name, piece);
  const role = putRole(x, { ...wanted, iam: x.catalog.roles.get(name)?.iam === true });

  for (const parent of rolesOf(x, itemsOf(options.get('addroleto')))) {
    addMembers(x, parent, [role], grantorFor(x, parent), {});
  }
  const grantor = x.version >= 16 ? x.role : NO_GRANTOR;
  if (x.version >= 16) {
    const grants = [{ grantor: NO_GRANTOR, admin: true, inherit: false, set: false }];
    if (options.has('addroleto') && reaches(x, name, x.role, 'any')) {
      x.refuse({
        code: '0LP01',
        message: `${name} cannot be a member of its creator, which becomes a member of it.`,
        advice: 'Remove that role from IN ROLE.',
      });
    }
    setEdge(x, { member: x.role, role: name, grants });
    const [inherit, set] = [/inherit/i.test(x.session.selfGrant), /set/i.test(x.session.selfGrant)];
    if (inherit || set) addMembers(x, role, [roleOf(x, { rolename: x.role })], grantor, { inherit, set });
  }
  if (options.has('rolemembers'))
    addMembers(x, role, rolesOf(x, itemsOf(options.get('rolemembers'))), grantor, {});
  if (options.has('adminmembers')) {
    addMembers(x, role, rolesOf(x, itemsOf(options.get('adminmembers'))), grantor, { admin: true });
  }
}

export function alterRole(x: Context, statement: AlterRoleStmt): void {
  const options = readOptions(x, statement.options);
  const role = roleOf(x, statement.role);
  refuseReserved(x, role.name);
  if (options.has('rolemembers')) {
    // ALTER GROUP … ADD USER and DROP USER.
    const members = rolesOf(x, itemsOf(options.get('rolemembers')));
    if (x.version < 16) requireManagement(x, role, 'alter');
    if (statement.action === -1) removeMembers(x, role, members, grantorFor(x, role));
    else addMembers(x, role, members, grantorFor(x, role), {});
    return;
  }
  const altered = withOptions(x, role, options);
  const isOwnPassword = role.name === x.role && options.size === 1 && options.has('password');
  if (!isOwnPassword && (options.size > 0 || x.version < 16)) requireManagement(x, role, 'alter');
  checkAttributes(x, (option) => options.has(option));
  if (role.origin === 'assumed') {
    x.unknown(`This alters ${role.name}, which no migration creates, so what it was before is not known.`);
  }
  if (options.has('password') && isSameSecret(role.password, altered.password)) {
    x.observe('note', ...secretSetAgain(x.label(role.name)));
  }
  putRole(x, altered);
  if (x.version < 16) for (const edge of edgesOfMember(x, role.name)) publishEdge(x, edge);
}
