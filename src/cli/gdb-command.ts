/** The GDB command line that the server suggests. */
import { existsSync } from 'node:fs';
import { delimiter, dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Debugger } from '../debug/index.ts';
import { LOOPBACK } from '../listener.ts';
import { DEMO } from './machine.ts';

const UNWINDER = fileURLToPath(new URL('../../gdb-scripts/unwind.py', import.meta.url));
const GDB_NAMES = ['gdb-multiarch', 'm68k-elf-gdb'];

function installed(program: string): boolean {
  const file = process.platform === 'win32' ? `${program}.exe` : program;
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, file)));
}

/** As a shell needs it. Double quotes are the kind that every shell knows. */
function quoted(path: string): string {
  return /^[\w./:@+-]+$/.test(path) ? path : `"${path}"`;
}

/** From the working folder, if it lies inside that. */
function shortest(path: string): string {
  const fromHere = relative('.', path);
  return fromHere.startsWith('..') ? path : fromHere;
}

export function gdbCommand(target: Debugger, port: number, host = LOOPBACK): string {
  const file = target.images.findLast(({ elf }) => elf)?.name;
  const words = [GDB_NAMES.find(installed) ?? GDB_NAMES[0]];
  // The demo's debug information names its source relative to the package.
  if (file === DEMO && relative('.', dirname(DEMO)) !== '') words.push('-d', quoted(dirname(DEMO)));
  // Without the unwinder, GDB cannot see a caller from an RTS, and so `reverse-next` enters calls.
  if (file) words.push('-x', quoted(shortest(UNWINDER)), quoted(file));
  const reachable = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  return [...words, `-ex "target extended-remote ${reachable}:${port}"`].join(' ');
}
