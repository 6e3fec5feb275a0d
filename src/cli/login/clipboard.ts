import { spawnSync } from 'node:child_process';

function programs(): string[][] {
  if (process.platform === 'darwin') return [['pbcopy']];
  if (process.platform === 'win32') return [['clip']];
  return [
    ['wl-copy'],
    ['xclip', '-selection', 'clipboard'],
    ['xsel', '--clipboard', '--input'],
    ['clip.exe'],
  ];
}

/** Whether one of the system's clipboard programs took the text. */
export function copyToClipboard(text: string): boolean {
  return programs().some(([program = '', ...args]) => {
    // xclip and wl-copy leave a child to serve the text, which would hold a pipe of ours open.
    const { status } = spawnSync(program, args, {
      input: text,
      stdio: ['pipe', 'ignore', 'ignore'],
      timeout: 5000,
    });
    return status === 0;
  });
}
