import type { Command } from 'commander';

export function registerReviewCommands(program: Command): void {
  void program;
}
