import { hit, type Rule } from './rule.ts';

export const check: Rule = ({ files }) =>
  files.flatMap((file) => {
    const { up } = file.read();
    if (up === undefined || up.templates.length > 0) return [];
    return hit(file, {
      line: up.line,
      message: 'The Up section holds no SQL statement, so the version would be recorded with nothing done.',
      advice: 'Write the SQL, or remove the file.',
    });
  });
