// Rebuilds demo.elf, here or at the path given: node examples/demo/build.js [OUTPUT]
import { spawnSync } from 'node:child_process';
import { dirname, join, resolve } from 'node:path';
import process from 'node:process';
import { fileURLToPath } from 'node:url';

const COMPILERS = ['m68k-elf-gcc', 'm68k-linux-gnu-gcc'];

const here = dirname(fileURLToPath(import.meta.url));
const args = [
  ...['-mcpu=cpu32', '-O0', '-g', '-Wall', '-Wextra', '-ffreestanding', '-nostdlib', '-static'],
  // GDB then finds the source from the package's top folder, wherever that is.
  `-ffile-prefix-map=${here}=examples/demo`,
  `-Wa,--debug-prefix-map=${here}=examples/demo`,
  ...['-Wa,--noexecstack', '-Wl,--build-id=none,--nmagic', '-T', 'link.ld', 'start.S', 'board.c', 'main.c'],
  ...['-o', resolve(process.argv[2] ?? join(here, 'demo.elf'))],
];

for (const compiler of COMPILERS) {
  const { error, status } = spawnSync(compiler, args, { cwd: here, stdio: 'inherit' });
  if (!error) process.exit(status ?? 1);
}
process.stderr.write(`Install ${COMPILERS.join(' or ')} to rebuild the demo.\n`);
process.exitCode = 1;
