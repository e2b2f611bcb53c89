/** The benchmark's firmware, and the result that each program must reach. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildElf, ROOT } from '../support/toolchain.ts';
import { warmProgram } from './warm.ts';

const FOLDER = join(ROOT, 'test', 'bench', 'firmware');

export const BOARD_FILE = join(FOLDER, 'board.json');
/** What the start-up code for that board sets. */
export const BOARD_HZ = 25_165_824;

export const WORKLOADS = ['crc', 'sort', 'filter', 'machine', 'tree'] as const;
export const ROUNDS = {
  crc: 20000,
  sort: 1200,
  filter: 4000,
  machine: 40000,
  tree: 800,
  warm: 4000,
  poll: 30000,
  rewrite: 600,
};
export type Name = keyof typeof ROUNDS;

function read(...names: string[]): Record<string, string> {
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(FOLDER, name), 'utf8')]));
}

function sources(name: Name): Record<string, string> {
  return { ...read('workload.h'), ...(name === 'warm' ? { 'warm.c': warmProgram() } : read(`${name}.c`)) };
}

/** For RAM at 0, which QEMU has too. */
export function flatElf(name: Name, rounds = ROUNDS[name]): string {
  return buildElf({ ...read('start.S', 'link.ld'), ...sources(name) }, ['-O2', `-DROUNDS=${rounds}`]);
}

export function boardElf(name: Name, rounds = ROUNDS[name], flags: string[] = []): string {
  return buildElf({ ...read('board.S', 'board.ld'), ...sources(name) }, [
    '-O2',
    `-DROUNDS=${rounds}`,
    ...flags,
  ]);
}

const results = new Map<string, number>();

/** What the same C gives when the host's own compiler builds it. */
export function expectedResult(name: Name, rounds = ROUNDS[name]): number {
  const key = `${name} ${rounds}`;
  if (results.has(key)) return results.get(key)!;
  const cwd = mkdtempSync(join(tmpdir(), 'mc68340-'));
  try {
    for (const [file, text] of Object.entries({ ...read('host.c'), ...sources(name) })) {
      writeFileSync(join(cwd, file), text);
    }
    execFileSync('cc', [`-DROUNDS=${rounds}`, 'host.c', `${name}.c`, '-o', 'host'], { cwd });
    results.set(key, Number(execFileSync(join(cwd, 'host'), { encoding: 'utf8' })));
    return results.get(key)!;
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
