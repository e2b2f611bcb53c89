import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connectTo, debugWithGdb, Gdb } from '../support/gdb.ts';
import { compileSemihosted } from '../support/semihosting.ts';
import { scratchFolder, startServer } from '../support/server.ts';
import { assembleElf, missing } from '../support/toolchain.ts';

const PROGRAM = `
        .section .vectors,"a"
        .long   0x110000, _start
        .text
        .globl  _start
_start: move.w  #0x1234,0x100000
second: nop
        bra.s   second`;

function boardFile(type: string) {
  const path = join(scratchFolder(), 'board.json');
  const memory = [
    { name: 'boot', type, size: '64K', base: 0 },
    { name: 'sram', type: 'ram', size: '64K', base: '0x100000' },
  ];
  writeFileSync(path, JSON.stringify({ memory }));
  return path;
}

describe.skipIf(missing('gdb', 'gcc'))('the board under GDB', () => {
  test.each(['rom', 'flash'])(
    'load writes %s and nothing beside it; the map covers everything',
    async (type) => {
      const [server, gdb] = await Promise.all([
        startServer('--board', boardFile(type)),
        Gdb.start(assembleElf(PROGRAM)),
      ]);
      const map = await gdb.run(connectTo(server, 'extended-remote'), 'info mem');
      expect(map).toMatch(/0x00000000 0x00010000 flash .*\n.*0x00010000 0x100000000 rw/);
      expect(await gdb.run('load', 'compare-sections')).toMatch(/\.vectors.*matched[^]*\.text.*matched/);
      expect(await gdb.run('set *(short *)0x2000 = 1')).toContain('forbidden');
      expect(await gdb.run('break second', 'run')).toMatch(/hardware breakpoints[^]*Breakpoint 1, second/);
      expect(await gdb.number('*(short *)0x100000')).toBe(0x1234);
    },
  );

  test('without the map, ROM can be patched', async () => {
    const { gdb } = await debugWithGdb(assembleElf(PROGRAM), '--board', boardFile('rom'), '--no-memory-map');
    await gdb.run('set *(short *)0x1002 = 0x4321', 'stepi');
    expect(await gdb.number('*(short *)0x100000')).toBe(0x4321);
  });

  test('logs show instructions and bus cycles, in the console or a file', async () => {
    const folder = scratchFolder();
    const { gdb } = await debugWithGdb(assembleElf(PROGRAM), '--monitor-dir', folder);
    await gdb.run('monitor log bus', 'monitor log instructions trace.txt');
    expect(await gdb.run('stepi 2')).toMatch(/\d+ +cpu +write 0x00100000 1234 +fc 5/);
    expect(await gdb.run('monitor log off', 'stepi')).not.toContain('fetch');
    await expect
      .poll(() => readFileSync(join(folder, 'trace.txt'), 'utf8'))
      .toMatch(/^ *\d+ +0x00001000 <_start> +move\.w.*\n *\d+ +0x00001008 <second> +nop\n$/i);
  });

  test('pins are driven and read, with the module registers set up as a BDM script would', async () => {
    const { gdb } = await debugWithGdb(assembleElf(PROGRAM));
    const [PORTA, DDRA, PPARA1] = ['11', '13', '15'].map((offset) => `*(unsigned char *)0xfffff0${offset}`);
    await gdb.run('set $dfc = 7', 'set *(unsigned *)0x3ff00 = 0xfffff001', `set ${PPARA1} = 0xff`);
    await gdb.run(`set ${DDRA} = 0x0f`, `set ${PORTA} = 0x05`, 'monitor pin pa6 0');
    expect(await gdb.number(PORTA)).toBe(0xb5);
    expect(await gdb.run('monitor pins')).toMatch(/PA0=1 +PA1=0 +PA2=1 +PA3=0/);
    expect(await gdb.run('monitor log pins', 'monitor pin PA6 release')).toMatch(/\d+ +PA6 1\n/);
  });

  test("semihosting reaches GDB's console and files, but runs no command", async () => {
    const folder = scratchFolder();
    const { gdb } = await debugWithGdb(
      compileSemihosted(String.raw`
        char buffer[16];
        int status[16], refused;
        int main(void) {
          host(WRITE, 1, (int)"name? ", 6, 0);
          int length = host(READ, 0, (int)buffer, sizeof buffer, 0);
          int fd = host(OPEN, TEXT("draft"), O_RDWR | O_CREAT, 0600);
          host(WRITE, fd, (int)buffer, length, 0);
          host(LSEEK, fd, -1, -3, 2);
          host(WRITE, 2, (int)buffer, host(READ, fd, (int)buffer, sizeof buffer, 0), 0);
          host(FSTAT, fd, (int)status, 0, 0);
          host(CLOSE, fd, 0, 0, 0);
          host(RENAME, TEXT("draft"), TEXT("kept"));
          refused = host(SYSTEM, TEXT("echo > ran"), 0, 0);
          leave(refused == -1 ? status[8] : 99);
        }`),
    );
    await gdb.run(`cd ${folder}`, 'set remote system-call-allowed 1');
    gdb.type('continue');
    await gdb.program.stdout.next('name? ');
    // Ctrl-C breaks off the read, which is made again when the target resumes.
    await new Promise((resolve) => setTimeout(resolve, 200));
    expect(await gdb.interrupt()).toContain('SIGINT');
    gdb.type('continue');
    await gdb.program.stdout.next('Continuing.\n');
    expect(await gdb.run('Ada')).toMatch(/^da\n[^]*exited with code 04/);
    expect(readFileSync(join(folder, 'kept'), 'utf8')).toBe('Ada\n');
    expect(existsSync(join(folder, 'ran'))).toBe(false);
  });
});
