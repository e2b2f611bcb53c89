/** Finds the outside programs that tests use. It runs before vitest too, so it must not import it. */
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Each with the names that it goes by, best first, and the Debian package that has it. */
export const PROGRAMS = {
  gdb: { names: ['m68k-elf-gdb', 'gdb-multiarch'], debian: 'gdb-multiarch' },
  gcc: { names: ['m68k-elf-gcc', 'm68k-linux-gnu-gcc'], debian: 'gcc-m68k-linux-gnu' },
  openocd: { names: ['openocd'], debian: 'openocd' },
  xmllint: { names: ['xmllint'], debian: 'libxml2-utils' },
};

export type Program = keyof typeof PROGRAMS;

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The full path of the first of `names` that is on PATH. */
export function findOnPath(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const suffix = process.platform === 'win32' ? '.exe' : '';
  return names.flatMap((name) => folders.map((folder) => join(folder, name + suffix))).find(isExecutable);
}

export function findProgram(program: Program): string | undefined {
  return findOnPath(...PROGRAMS[program].names);
}
