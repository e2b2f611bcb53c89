/** The committed VS Code launch configurations. */
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { builtCommand } from './command.ts';
import { DEMO_ELF } from './toolchain.ts';

export const WORKSPACE = dirname(DEMO_ELF);

/** With its variables filled in, as VS Code would. */
export function launchConfiguration(type: 'cppdbg' | 'gdbtarget') {
  builtCommand();
  const { configurations } = JSON.parse(
    readFileSync(join(WORKSPACE, '.vscode', 'launch.json'), 'utf8'),
    (_, value) => (typeof value === 'string' ? value.replaceAll('${workspaceFolder}', WORKSPACE) : value),
  );
  return configurations.find((configuration: { type: string }) => configuration.type === type);
}

/** The number of the first line of the demo's main.c that holds `text`. */
export function lineOf(text: string): number {
  const lines = readFileSync(join(WORKSPACE, 'main.c'), 'utf8').split('\n');
  return lines.findIndex((line) => line.includes(text)) + 1;
}

/** The demo's PITR. With 0 in it, the demo sleeps for ever after its next line of output. */
export const PITR = '0xfffff024';
