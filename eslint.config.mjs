import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

const forbid = (group, message) => ({
  'no-restricted-imports': ['error', { patterns: [{ group, message }] }],
});
const entryPoints = ['**/actions/*.ts', '**/cli/*.ts', '**/cli/**/*.ts'];

export default defineConfig(
  { ignores: ['dist', 'build', '.cache', 'python'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
      eqeqeq: 'error',
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/actions/**', 'src/cli/**'],
    rules: forbid(entryPoints, 'Nothing imports an entry point.'),
  },
  {
    files: ['src/{access,rules,report}/**/*.ts'],
    rules: forbid(
      [...entryPoints, 'node:*', '@actions/*', '@aws-sdk/*', '**/runner/**', '**/github/**'],
      'access/, rules/ and report/ are pure: no I/O.',
    ),
  },
);
