import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { batchGdb, connectTo } from '../support/gdb.ts';
import { runCommand, scratchFolder, startServer } from '../support/server.ts';
import { assembleElf, missing } from '../support/toolchain.ts';

/** Padded, since the server takes a write of a few bytes for a patch. */
const PUSHES = 'pea 0x1234\nbgnd\n.space 32';
const BOOT = `.long 0x8000, 0x60008\n${PUSHES}`;

/** A boot ROM whose stack is in an SRAM that has no base, and a DRAM that is always there. */
function board(bootImage?: string) {
  const path = join(scratchFolder(), 'board.json');
  const memory = [
    { name: 'boot', type: 'rom', size: '128K', chipSelect: 0, width: 8, base: '0x60000', image: bootImage },
    { name: 'sram', type: 'ram', size: '64K', chipSelect: 1 },
    { name: 'dram', type: 'ram', size: '64K', base: '0x10000000' },
  ];
  writeFileSync(path, JSON.stringify({ memory }));
  return ['--board', path];
}

/** Loads into a server that was given no such image, and runs to the BGND. */
async function download(elf: string, serverArgs: string[] = [], ...before: string[]) {
  const server = await startServer(...serverArgs);
  return (await batchGdb([connectTo(server), 'load', ...before, 'continue', 'output/x $sp'], elf)).output;
}

describe.skipIf(missing('gdb', 'gcc'))("GDB's load, straight after reset", () => {
  test('gives a program the stack of its own reset vector', async () => {
    const elf = assembleElf(`.section .vectors,"a"\n.long 0x8000, 0x1000\n.text\n${PUSHES}`);
    expect(await download(elf)).toMatch(/BGND[^]*0x7ffc/);
  });

  test('gives one with no reset vector the top of RAM, unless the user chose a stack', async () => {
    expect(await download(assembleElf(PUSHES))).toMatch(/top of RAM[^]*BGND[^]*0xfffffc/);
    expect(await download(assembleElf(PUSHES), [], 'set $sp = 0x4000')).toMatch(/BGND[^]*0x3ffc/);
  });

  test("does not leave a program in RAM with the boot ROM's stack, which nothing selects yet", async () => {
    const output = await download(assembleElf(PUSHES, 0x10000000), board(assembleElf(BOOT, 0x60000)));
    expect(output).toMatch(/BGND[^]*0x1000fffc/);
  });

  test('follows the vector table if that is where the file says to start', async () => {
    expect(await download(assembleElf(BOOT, 0x60000), board())).toMatch(/BGND at 0x0006000c[^]*0x7ffc/);
  });

  test.each([
    ['no program', () => []],
    ['an earlier build', () => [assembleElf(PUSHES)]],
  ])('makes `run` start at the new entry point, on a server that had %s', async (_, images) => {
    const server = await startServer(...images());
    const elf = assembleElf(`illegal\n.globl _start\n_start: ${PUSHES}`);
    const { output } = await batchGdb(
      [connectTo(server, 'extended-remote'), 'load', 'run', 'output/x $sp'],
      elf,
    );
    expect(output).toMatch(/BGND at 0x00001006[^]*0xfffffc/);
  });

  test('says when a program for RAM has gone into the boot ROM', async () => {
    const output = await download(assembleElf(PUSHES), board(assembleElf(BOOT, 0x60000)));
    expect(output).toMatch(/went into "boot".* "sram" .*"base"/);
  });
});

test('a board with an empty boot ROM is told so', async () => {
  const { status, stderr } = await runCommand(['run', ...board()]);
  expect([status, stderr.split('\n')[1]]).toEqual([
    134,
    expect.stringContaining('Is the boot image loaded?'),
  ]);
});
