/** The cross tools and clients that tests use, and firmware built with them. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findProgram, type Program, PROGRAMS } from './programs.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const DEMO_ELF = join(ROOT, 'examples', 'demo', 'demo.elf');

const CACHE = join(ROOT, 'node_modules', '.cache', 'firmware');

/** The full path of a program. `gcc` stands for binutils too. */
export function tool(program: Program): string {
  const path = findProgram(program);
  if (path) return path;
  const { names, debian } = PROGRAMS[program];
  throw new Error(`This test needs ${names.join(' or ')} (Debian package ${debian})`);
}

/** For `describe.skipIf(missing('gdb', 'gcc'))`. Under CI nothing is skipped: a missing program throws. */
export function missing(...programs: Program[]): boolean {
  if (process.env.CI) programs.forEach(tool);
  return !programs.every(findProgram);
}

/** Runs one of the binutils that go with the compiler, and gives what it prints. */
export function binutils(
  name: 'objcopy' | 'objdump' | 'nm' | 'addr2line' | 'readelf',
  ...args: string[]
): string {
  const path = tool('gcc').replace(/gcc(\.exe)?$/, `${name}$1`);
  return execFileSync(path, args, { encoding: 'utf8', maxBuffer: 1 << 28 });
}

/** Gives the path of `output` in a folder named for `key`, which `make` fills unless that was done before. */
function cached(key: unknown, output: string, make: (folder: string) => void): string {
  const folder = join(CACHE, createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 20));
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    const scratch = mkdtempSync(`${folder}-`);
    try {
      make(scratch);
      renameSync(scratch, folder);
    } catch (error) {
      rmSync(scratch, { recursive: true, force: true });
      // Another test process may have finished the same build first.
      if (!existsSync(folder)) throw error;
    }
  }
  return join(folder, output);
}

const BASE_FLAGS = ['-mcpu=cpu32', '-g', '-ffreestanding', '-nostdlib', '-static', '-Wl,--build-id=none'];

/**
 * Builds an ELF file from `files`, given as name and text, and gives its path. `.c`, `.s` and `.S` files are
 * compiled, and a `.ld` file is the linker script. The sources lie beside the result, where GDB finds them.
 */
export function buildElf(files: Record<string, string>, flags: string[] = []): string {
  const gcc = tool('gcc');
  const inputs = Object.keys(files).flatMap((name) => {
    if (name.endsWith('.ld')) return ['-T', name];
    return /\.[csS]$/.test(name) ? [name] : [];
  });
  const args = [...BASE_FLAGS, ...inputs, ...flags, '-o', 'firmware.elf'];
  return cached([gcc, ROOT, args, files], 'firmware.elf', (cwd) => {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    const home = cwd.slice(0, cwd.lastIndexOf('-'));
    execFileSync(gcc, [`-fdebug-prefix-map=${cwd}=${home}`, ...args], { cwd, stdio: 'pipe' });
  });
}

function linkerScript(origin: number): string {
  return `ENTRY(_start)
SECTIONS {
  .vectors 0 : { KEEP(*(.vectors)) }
  .text ${origin} : { PROVIDE(_start = .); *(.text*) *(.rodata*) }
  .data : { *(.data*) }
  .bss : { *(.bss*) *(COMMON) }
  /DISCARD/ : { *(.note*) *(.eh_frame*) }
}
`;
}

const C_START = `
        .section .vectors,"a"
        .long   0x100000, _start
        .text
        .globl  _start, done
_start: move.l  #0x100000,%sp
        jsr     main
done:   bgnd
        bra.s   done
`;

/**
 * Compiles `main.c` for the default board, at -O0 unless `flags` say otherwise. The reset vector leads to `main`
 * with the stack at 0x100000, and all other vectors are empty. When `main` returns, BGND at `done` stops the CPU.
 */
export function compileC(source: string, flags: string[] = []): string {
  return buildElf({ 'start.s': C_START, 'main.c': source, 'link.ld': linkerScript(0x1000) }, flags);
}

/**
 * Assembles and links a snippet at `origin`, and gives the ELF file's path. Registers need no `%`. A `.vectors`
 * section goes to address 0, and the entry point is `_start` if that is global, or else `origin`.
 */
export function assembleElf(source: string, origin = 0x1000): string {
  const files = { 'main.s': `${source}\n`, 'link.ld': linkerScript(origin) };
  return buildElf(files, ['-Wa,--register-prefix-optional']);
}

/** The path of a copy of an ELF file from `buildElf` in another of objcopy's formats. */
export function convert(elf: string, format: string, ...flags: string[]): string {
  const key = [dirname(elf), createHash('sha256').update(readFileSync(elf)).digest('hex'), format, flags];
  const name = `firmware.${format}`;
  return cached(key, name, (folder) => binutils('objcopy', '-O', format, ...flags, elf, join(folder, name)));
}

/** The bytes of a snippet that will run at `origin`. */
export function assemble(source: string, origin = 0x1000): Uint8Array {
  return new Uint8Array(readFileSync(convert(assembleElf(source, origin), 'binary', '-R', '.vectors')));
}
