import { adminAttributes, isAdminRole, opensAdminRole } from '../access/concerns.ts';
import { describeGrants, listOf } from '../access/describe.ts';
import { newGrants, newMemberships, rolesThrough, wideGrants } from './gains.ts';
import type { Hit, Rule, Subject } from './rule.ts';

const advice = 'Grant the privileges that it needs on the objects that it needs.';

function attributes({ trace }: Subject): Hit[] {
  return trace.steps.flatMap(({ differences }) =>
    differences.flatMap(({ kind, before, after }) => {
      if (kind !== 'account' || after?.source === undefined) return [];
      const added = adminAttributes(after).filter(
        (attribute) => !adminAttributes(before).includes(attribute),
      );
      if (added.length === 0) return [];
      const members = [...trace.after.membersOf([after.name])];
      const also = members.length === 0 ? '' : ` After SET ROLE, so do its members ${listOf(members)}.`;
      return { ...after.source, message: `${after.name} gets ${listOf(added)}.${also}`, advice };
    }),
  );
}

function memberships(subject: Subject): Hit[] {
  return newMemberships(subject).flatMap((membership) => {
    const { member, role, source } = membership;
    const admin = rolesThrough(subject, membership).find((name) =>
      isAdminRole(name, subject.trace.after.account(name)),
    );
    // The migrating user joins the roles that it makes, and gains nothing that it could not take.
    if (admin === undefined || subject.trace.after.account(member)?.origin === 'builtin') return [];
    const through = admin === role ? '' : `, through the role ${role}`;
    return { ...source, message: `${member} gets the administrative role ${admin}${through}.`, advice };
  });
}

function logins(subject: Subject): Hit[] {
  return newGrants(subject)
    .filter((grant) => opensAdminRole(grant, subject.trace.after))
    .map(({ source, object, account }) => ({
      ...source,
      message: `${object} may log in as the administrative role ${account}.`,
      advice: 'Map it to a role that holds only what it needs.',
    }));
}

export const check: Rule = (subject) => [
  ...attributes(subject),
  ...memberships(subject),
  ...logins(subject),
  ...wideGrants(subject, 'admin-role', {
    gets: (grants) => `${describeGrants(grants)}, which reaches other accounts or the server's own tables`,
    advice: () => advice,
  }),
];
