// Rebuilds rom-shell.elf, here or at the path given: node examples/rom-shell/build.js [OUTPUT]
import { spawnSync } from 'node:child_process';
import { dirname, resolve } from 'node:path';
import process from 'node:process';
import { fileURLToPath } from 'node:url';

const cwd = dirname(fileURLToPath(import.meta.url));
const output = process.argv[2] ? resolve(process.argv[2]) : 'rom-shell.elf';
const relocated = `${cwd}=examples/rom-shell`;
const flags = `-mcpu=cpu32 -O0 -g -Wall -Wextra -ffreestanding -nostdlib -static -Wa,--noexecstack
  -Wl,--build-id=none,--nmagic -T link.ld start.S chip.c shell.c`.split(/\s+/);
const args = [
  ...flags,
  `-ffile-prefix-map=${relocated}`,
  `-Wa,--debug-prefix-map=${relocated}`,
  '-o',
  output,
];

const build = (compiler) => spawnSync(compiler, args, { cwd, stdio: 'inherit' });
const first = build('m68k-elf-gcc');
const { error, status } = first.error ? build('m68k-linux-gnu-gcc') : first;
if (error) process.stderr.write('Install m68k-elf-gcc or m68k-linux-gnu-gcc to rebuild the shell.\n');
process.exitCode = status ?? 1;
