import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connectTo, Gdb } from '../support/gdb.ts';
import { scratchFolder, startServer } from '../support/server.ts';
import { assembleElf, missing, ROOT } from '../support/toolchain.ts';

const BOARD = join(ROOT, 'examples', 'rom-shell', 'board.json');
const ELF = join(ROOT, 'examples', 'rom-shell', 'rom-shell.elf');

/** The example's board, as it leaves the factory. */
function blankBoard() {
  const board = JSON.parse(readFileSync(BOARD, 'utf8'));
  const path = join(scratchFolder(), 'blank.json');
  delete board.memory[0].image;
  writeFileSync(path, JSON.stringify(board));
  return path;
}

async function debug(board: string, elf: string) {
  const [server, gdb] = await Promise.all([startServer('--board', board, '--speed', 'max'), Gdb.start(elf)]);
  await gdb.run(connectTo(server, 'extended-remote'));
  return { server, gdb, type: (line: string) => server.child.stdin.write(`${line}\n`) };
}

describe.skipIf(missing('gdb'))('the ROM shell under GDB', () => {
  test('boots from flash, and can be followed through interrupts, DMA and a watchdog reset', async () => {
    const { server, gdb, type } = await debug(BOARD, ELF);
    expect(await gdb.value('$pc')).toContain('<reset>');
    expect(await gdb.number('*(int *)0')).toBe(0x10000);

    expect(await gdb.run('tbreak main', 'continue')).toMatch(/main \(\) at .*shell\.c/);
    expect(await gdb.value('prompt')).toContain('"340> "');
    expect(await gdb.value('/x $mbar')).toBe('0xfffff101');
    expect(await gdb.run('tbreak tick_handler', 'continue')).toContain('ticks++');

    type('copy');
    expect(await gdb.run('tbreak run_command', 'continue')).toMatch(/run_command \(line=\w+ "copy"\)/);
    expect(await gdb.run('watch copy[8]', 'continue')).toMatch(/New value = 102 'f'/);
    expect(await gdb.value('(char *)copy')).toContain('"Carried f"');
    expect(await gdb.run('delete', 'tbreak dma_handler', 'continue')).toContain('dma_status = DMA_CSR');
    expect(await gdb.number('*(unsigned char *)0xfffff78a')).toBe(0xc0);

    type('wait 250');
    expect(await gdb.run('tbreak wait_ms', 'continue', 'backtrace')).toMatch(
      /ms=250[^]*wait_command[^]*main/,
    );
    type('hang');
    await gdb.run('tbreak main', 'continue');
    await server.stdout.next(/by DMA[^]*32 ticks passed/);
    expect(await gdb.number('*(unsigned char *)0xfffff007')).toBe(0x20);
    expect(await gdb.number('commands')).toBe(0);
  });

  test('loads into blank flash straight after reset', async () => {
    const { server, gdb } = await debug(blankBoard(), ELF);
    expect(await gdb.run('load', 'compare-sections')).toMatch(/\.text.*matched[^]*\.data.*matched/);
    expect(await gdb.run('monitor reset', 'break get_char', 'run')).toContain('get_char ()');
    gdb.type('delete', 'continue');
    await server.stdout.next('MC68340 ROM shell');
  });

  test.skipIf(missing('gcc'))('loads a program into SRAM straight after reset, and runs it', async () => {
    const elf = assembleElf('.globl _start\n_start: move.l #0x1234,0x8000\ndone: bra.s done');
    const { gdb } = await debug(BOARD, elf);
    expect(await gdb.run('load', 'compare-sections')).toMatch(/\.text.*matched/);
    expect(await gdb.run('break done', 'continue')).toMatch(/Breakpoint 1, .*done/);
    expect(await gdb.number('*(int *)0x8000')).toBe(0x1234);
  });
});
