import { membershipKey } from '../access/model.ts';
import { newMemberships } from './gains.ts';
import type { Rule } from './rule.ts';

export const check: Rule = (subject) => {
  // NOINHERIT is something that a PostgreSQL user asks for. On MySQL it is what they get by forgetting.
  if (subject.family !== 'mysql') return [];
  const { after } = subject.trace;
  const statement =
    subject.head.config.engine === 'mariadb' ? 'SET DEFAULT ROLE … FOR' : 'SET DEFAULT ROLE … TO';
  return newMemberships(subject)
    .filter((granted) => {
      const held = after
        .rolesOf(granted.member)
        .find((each) => membershipKey(each) === membershipKey(granted));
      const account = after.account(granted.member);
      return held?.inherit === false && account?.origin === 'created' && account.login;
    })
    .map(({ member, role, source }) => ({
      ...source,
      message: `${member} gets nothing from ${role} at login: a granted role is inactive until SET ROLE.`,
      advice: `Add ${statement} the account, unless it is meant to switch the role on itself.`,
    }));
};
