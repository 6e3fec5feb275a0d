import type { Command } from 'commander';

export function registerInitCommand(program: Command): void {
  void program;
}
