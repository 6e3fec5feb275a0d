import type { Command } from 'commander';

export function registerRunnerCommands(program: Command): void {
  void program;
}
