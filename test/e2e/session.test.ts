import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { builtCommand } from '../support/command.ts';
import { batchGdb, connectTo, debugWithGdb, Gdb } from '../support/gdb.ts';
import { scratchFolder, startServer } from '../support/server.ts';
import { compileC, DEMO_ELF, missing } from '../support/toolchain.ts';

describe.skipIf(missing('gdb'))('the demo under GDB', () => {
  test('load, break, step, next, finish, watch, call, assign and run to the end', async () => {
    const [server, gdb] = await Promise.all([startServer(), Gdb.start(DEMO_ELF)]);
    expect(await gdb.run(connectTo(server), 'load', 'compare-sections')).not.toMatch(/MIS-MATCHED|warning/);
    expect(await gdb.run('tbreak fly if start == 27', 'continue')).toMatch(/fly \(flight=\S+, start=27\)/);
    expect(await gdb.run('next 5')).toContain('height = next(height);');
    expect(await gdb.run('step')).toContain('next (height=27)');
    expect(await gdb.run('backtrace')).toMatch(/#0 +next .*\n#1 .* in fly .*\n#2 .* in main /);
    expect(await gdb.run('finish')).toMatch(/Value returned is \$\d+ = 82/);
    expect(await gdb.run('watch best.steps', 'continue')).toMatch(/Old value = 23\nNew value = 111/);
    expect(await gdb.value('next(7) + next(10)')).toBe('27');

    await gdb.run('delete', 'set var best.steps = 170');
    expect(await gdb.run('continue')).toContain('exited normally');
    await server.stdout.next(
      '871 lands after 178 steps, from a peak of 190996\r\nThe longest flight starts at 871',
    );
    // 703 takes exactly 170 steps, so it is no longer a record.
    expect(server.stdout.text).not.toContain('703 lands');
  });

  test('GDB with no file of its own gets the symbols and the byte order', async () => {
    const server = await startServer('--demo');
    const { output } = await batchGdb([
      connectTo(server),
      'show endian',
      'break report',
      'continue',
      'print *flight',
    ]);
    expect(output).toContain('currently big endian');
    expect(output).toContain('{start = 2, steps = 1, peak = 2}');
  });

  test('with no ELF file anywhere it is still big-endian, and knows the system registers', async () => {
    const raw = join(scratchFolder(), 'vectors.bin');
    writeFileSync(raw, Buffer.from('0001000000001234', 'hex'));
    const server = await startServer(`${raw}@0`);
    const { output } = await batchGdb([connectTo(server), 'print $pc', 'set $sr = 0x2304', 'info registers']);
    expect(output).toContain('0x1234');
    expect(output).toMatch(/^ssp +0x10000 /m);
    expect(output).toMatch(/^ps +0x2304 /m);
    expect(output).toMatch(/^sr +0x2304 +\[ Z IPL=3 S \]/m);
  });

  test('over a pipe, with serial output in the console', async () => {
    const pipe = `target remote | "${process.execPath}" "${builtCommand()}" - --demo --speed max`;
    const { output } = await batchGdb([pipe, 'continue'], DEMO_ELF);
    expect(output).toMatch(/Hailstones on the MC68340[^]*starts at 871\r\n.*exited normally/);
  });

  test('run restarts the program, after a kill and after its exit', async () => {
    const { gdb } = await debugWithGdb(DEMO_ELF, '--speed', 'max');
    await gdb.run('break report', 'continue', 'continue');
    expect(await gdb.number('records')).toBe(2);
    await gdb.run('run');
    expect(await gdb.number('records')).toBe(1);
    expect(await gdb.run('disable', 'continue')).toContain('exited normally');
    await gdb.run('enable', 'run');
    expect(await gdb.number('flight->start')).toBe(2);
  });

  test("the start-up commands of Eclipse's generic device", async () => {
    const server = await startServer('--once');
    const { output } = await batchGdb(
      [
        connectTo(server),
        ...['monitor reset run', 'monitor delay 20', 'monitor halt', 'load', 'monitor reset init'],
        ...['set $pc = _start', 'tbreak main', 'continue', 'kill'],
      ],
      DEMO_ELF,
    );
    expect(output).not.toContain('Protocol error');
    expect(output).toMatch(/Temporary breakpoint 1, main \(\)[^]*killed/);
    expect(await server.exited).toBe(0);
  });
});

const SPINNER = `
volatile unsigned count, laps, mode;
struct big { int a[5]; };
struct big fill(int n) { struct big b = { { n, 2, 3, 4, n } }; return b; }
long long widen(int n) { return 0x100000000LL + n; }
void lap(void) { laps++; }
int main(void) {
  __asm__ volatile("move.w #0x2700,%sr");
  for (;;) {
    lap();
    if (mode == 1) for (;;) count++;
    if (mode == 2) __asm__ volatile("stop #0x2700");
    if (mode == 3) __asm__ volatile("lpstop #0x2700");
  }
}`;

describe.skipIf(missing('gdb', 'gcc'))('run control', () => {
  async function pressCtrlC(gdb: Gdb, command: string) {
    gdb.type('echo go\\n', command);
    await gdb.prompt();
    await new Promise((resolve) => setTimeout(resolve, 200));
    return gdb.interrupt();
  }

  test('Ctrl-C gets through a continue, a range step, STOP, LPSTOP and steps without end', async () => {
    const { gdb } = await debugWithGdb(compileC(SPINNER));
    expect(await pressCtrlC(gdb, 'continue')).toContain('SIGINT');
    expect(await pressCtrlC(gdb, 'stepi 100000000')).toMatch(/SIGINT|Quit/);
    for (const [mode, command] of [
      [1, 'next 10'],
      [2, 'continue'],
      [3, 'continue'],
    ] as const) {
      await gdb.run('tbreak main', 'run', `set var mode = ${mode}, laps = 0`);
      expect(await pressCtrlC(gdb, command)).toContain('SIGINT');
      // It never got round to a second lap.
      expect(await gdb.number('laps')).toBe(1);
    }
  });

  test('detach lets it run, and the next GDB finds it further on, with no breakpoint left', async () => {
    const { gdb, server } = await debugWithGdb(compileC(SPINNER));
    await gdb.run('set breakpoint always-inserted on', 'break lap', 'continue', 'detach');
    expect(await gdb.run('attach 1', 'continue')).toContain('Breakpoint 1, lap');
    await gdb.run('detach', 'disconnect');
    await expect
      .poll(async () => (await batchGdb([connectTo(server), 'print laps > 1000'])).output, {
        timeout: 20_000,
      })
      .toContain('$1 = 1');
  });

  test("run keeps a program that GDB has loaded over the server's own", async () => {
    const [server, gdb] = await Promise.all([startServer('--demo'), Gdb.start(compileC(SPINNER))]);
    const output = await gdb.run(connectTo(server, 'extended-remote'), 'load', 'break lap', 'run');
    expect(output).toContain('Breakpoint 1, lap');
    expect(await gdb.run('compare-sections .text')).toContain('matched');
  });

  test('a second GDB is turned away', async () => {
    const { gdb, server } = await debugWithGdb(compileC(SPINNER));
    expect((await batchGdb([connectTo(server)])).status).toBe(1);
    await server.stderr.next('another client is connected');
    expect(await gdb.run('break lap', 'continue')).toContain('Breakpoint 1, lap');
  });

  test('calls return wide values and structures; memory can be restored, searched and dumped', async () => {
    const { gdb } = await debugWithGdb(compileC(SPINNER));
    await gdb.run('break lap', 'continue');
    expect(await gdb.value('widen(5)')).toBe('4294967301');
    expect(await gdb.value('fill(9)')).toBe('{a = {9, 2, 3, 4, 9}}');

    const [sent, back] = ['sent', 'back'].map((name) => join(scratchFolder(), name));
    const data = Buffer.from(Array.from({ length: 600_000 }, (_, i) => (i * 7 + (i >> 8)) & 0xff));
    // It straddles the first mebibyte that the server searches.
    data.write('needle\0', 0x3fffd - 0x10000);
    writeFileSync(sent, data);
    await gdb.run(`restore ${sent} binary 0x410000`, `dump binary memory ${back} 0x410000 0x410000+600000`);
    expect(readFileSync(back).equals(data)).toBe(true);
    expect(await gdb.run('find 0x340000, +0x200000, "needle"')).toContain('0x43fffd\n1 pattern found');
    expect(await gdb.run('x/x 0x2000000')).toContain('Cannot access memory at address 0x2000000');
  });

  test('read, access and every-write watchpoints', async () => {
    const { gdb } = await debugWithGdb(
      compileC('volatile int x, y; int main(void) {\n x = 0;\n y = x;\n x = 0;\n x = 4;\n }'),
    );
    expect(await gdb.run('rwatch x', 'continue')).toMatch(/read watchpoint 1: x\n\nValue = 0\n.*\n3\t/);
    expect(await gdb.run('delete', 'awatch y', 'continue')).toMatch(/access .* watchpoint 2: y\n\nValue = 0/);
    expect(await gdb.run('delete', 'monitor watch x', 'continue')).toMatch(
      /wrote 0x00000000 to \S+ <x>[^]*SIGTRAP/,
    );
    expect(await gdb.run('monitor watch off', 'continue')).toMatch(/BGND at \S+ <done>[^]*SIGTRAP/);
  });
});
