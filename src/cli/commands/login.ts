import type { Command } from 'commander';

export function registerLoginCommands(program: Command): void {
  void program;
}
