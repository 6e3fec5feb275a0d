import { type Command, Option } from 'commander';
import { ENGINES, NAMINGS, type Overrides } from '../migrations/engine.ts';

/** The options that every command on a migrations directory shares. Flags beat the config. */
export interface DirectoryOptions extends Overrides {
  readonly dir: string;
}

export function withDirectoryOptions(command: Command): Command {
  return command
    .option('--dir <path>', 'the migrations directory', 'sql')
    .addOption(new Option('--engine <engine>', 'the database engine').choices(ENGINES))
    .option('--database <name>', 'the database')
    .addOption(new Option('--naming <style>', 'how files are named').choices(NAMINGS));
}

export function formatOption(...more: string[]): Option {
  return new Option('--format <format>', 'how to print the result')
    .choices(['text', 'json', ...more])
    .default('text');
}

/** Text for `addHelpText('after', …)`. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
