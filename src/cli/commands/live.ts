import type { Command } from 'commander';

export function registerLiveCommands(program: Command): void {
  void program;
}
