import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { batchGdb, debugWithGdb, type Gdb } from '../support/gdb.ts';
import { scratchFolder } from '../support/server.ts';
import { compileC, missing } from '../support/toolchain.ts';

const SOURCE = `
struct { unsigned low : 3; int middle : 7; } bits;
long long wide;
short squares[20];
const char *names[] = { "even", "odd" };
int total, *nowhere = (int *)0x7000000;
void add(int n) {
  int square = n * n;
  total += square;
}
void other(void) {}
int main(void) {
  total = 0;
  for (int i = 0; i < 20; i++) {
    bits.middle = -i;
    wide += 0x40000000;
    squares[i] = i * i;
    add(i);
    if (i % 5 == 4) other();
  }
}`;
const AFTER_SQUARE = 'main.c:9';

const start = (...args: string[]) => debugWithGdb(compileC(SOURCE), ...args);
const actions = (...lines: string[]) => ['actions', ...lines, 'end'].join('\n');
const clock = async (gdb: Gdb) => parseInt(await gdb.run('monitor cycles'));

describe.skipIf(missing('gdb', 'gcc'))('conditions and dprintf in the server', () => {
  test('GDB hears only of the hit whose condition holds', async () => {
    const { gdb } = await start();
    for (const [condition, n] of [
      ['square == 49', 7],
      ['bits.middle < -8', 9],
      ['wide > 0x2c0000000', 11],
      ['squares[n] / 3 % 100 == 56 && n != 0', 13],
      ['($ps & 0x2000) && $vbr == 0 && (n << 2) == 60', 15],
    ] as const) {
      await gdb.run('delete', `break ${AFTER_SQUARE} if ${condition}`, 'set debug remote 1');
      const packets = await gdb.run('continue', 'set debug remote 0');
      expect(packets.match(/received: T05swbreak/g), condition).toHaveLength(1);
      expect(await gdb.number('n')).toBe(n);
    }
  });

  test('in a hot loop, a condition stops at its first true hit, going either way', async () => {
    const source = `
      struct item { signed char small; unsigned short count; int *link; } items[4];
      int total;
      void visit(struct item *item, int n) { total += item->small + n; }
      int main(void) {
        for (int n = 0; ; n++) {
          items[n & 3] = (struct item){ n, n / 2, n == 700001 ? (int *)0x7000000 : &total };
          visit(&items[n & 3], n);
        }
      }`;
    const { gdb } = await debugWithGdb(compileC(source));
    for (const [condition, command, n] of [
      ['n == 100000', 'continue', 100_000],
      // 150,144 is 128 more than a multiple of 256.
      ['item->small < -127 && n > 150000', 'continue', 150_144],
      ['item->count == 65535 || n < 0', 'continue', 262_142],
      ['n % 90000 == 0', 'reverse-continue', 180_000],
      ['(unsigned)(n - 500000) >> 4 == 1', 'continue', 500_016],
      ['*item->link == -1 && n < 0', 'continue', 700_001],
    ] as const) {
      await gdb.run('delete', `break visit if ${condition}`, command);
      expect(await gdb.number('n'), condition).toBe(n);
    }
  });

  test('a condition that cannot be evaluated stops the target and says why', async () => {
    const { gdb } = await start();
    const output = await gdb.run('break add if n == 3 && *nowhere', 'continue');
    expect(output).toContain('condition could not be evaluated: cannot read memory at 0x07000000');
    expect(await gdb.number('n')).toBe(3);
  });

  test('dprintf prints without stopping', async () => {
    const { gdb } = await start();
    await gdb.run(
      'set dprintf-style agent',
      String.raw`dprintf add,"%2d is %s\t%#llx\n", n, names[n & 1], wide`,
      'condition 1 n >= 18',
    );
    expect(await gdb.run('continue')).toMatch(
      /^Continuing.\n18 is even\t0x4c0000000\n19 is odd\t0x500000000\nBGND/,
    );
  });
});

describe.skipIf(missing('gdb', 'gcc'))('tracepoints', () => {
  test('collect, find and dump, at no cost in clocks', async () => {
    const { gdb } = await start();
    await gdb.run('tbreak main', 'continue');
    const first = await clock(gdb);
    await gdb.run('continue');
    const untraced = (await clock(gdb)) - first;
    await gdb.run('tbreak main', 'run');
    const began = await clock(gdb);
    await gdb.run(
      'tvariable $sum = 100',
      `trace ${AFTER_SQUARE} if n % 2 == 1`,
      actions(
        'collect $regs, $locals, $args, total, squares[n] + 1',
        'collect/s names[n & 1]',
        'teval $sum = $sum + n',
        'collect $sum',
      ),
      'trace other',
      actions('collect $trace_clock'),
      'tstart my notes',
      'continue',
    );
    expect((await clock(gdb)) - began).toBe(untraced);
    expect(await gdb.run('tstatus')).toMatch(/Trace is running[^]*Collected 14 trace frames[^]*my notes/);
    expect(await gdb.run('tstop', 'info tracepoints')).toMatch(/already hit 10 times[^]*already hit 4 times/);
    expect(await gdb.number('$sum')).toBe(200);

    await gdb.run('tfind start', 'tfind');
    const dump = await gdb.run('tdump');
    for (const line of ['square = 9', 'n = 3', 'total = 5', 'squares[n] + 1 = 10', '"odd"', '$sum = 104']) {
      expect(dump).toContain(line);
    }
    expect(await gdb.run('find /w &total, +4, 5')).toContain('1 pattern found');
    expect(await gdb.value('wide')).toBe('<unavailable>');
    expect(await gdb.run('x/i $pc')).toMatch(/<add\+\d+>:\tmove/);

    const frameAfter = async (command: string) => (await gdb.run(command), gdb.number('$trace_frame'));
    // The frames are n = 1, 3, other, 5, 7, 9, other, 11, 13, other, 15, 17, 19, other.
    expect(await frameAfter('tfind tracepoint 4')).toBe(2);
    expect(await gdb.number('$trace_clock')).toBeGreaterThan(began);
    expect(await gdb.value('$d0')).toBe('<unavailable>');
    expect(await frameAfter('tfind pc')).toBe(6);
    expect(await frameAfter('tfind -')).toBe(5);
    expect(await frameAfter(`tfind range other, main`)).toBe(6);
    expect(await frameAfter(`tfind outside other, main`)).toBe(7);
    expect(await frameAfter(`tfind line main.c:11`)).toBe(9);
    expect(await frameAfter('tfind 12')).toBe(12);
    expect(await gdb.number('n')).toBe(19);
    expect(await gdb.run('tfind 14')).toContain('failed to find requested trace frame');
    expect(await frameAfter('tfind none')).toBe(-1);
    expect(await gdb.number('total')).toBe(2470);
  });

  test('while-stepping follows the instructions, and a pass count ends the run', async () => {
    const { gdb } = await start();
    await gdb.run(
      'trace add',
      'passcount 2',
      actions('collect $pc', 'while-stepping 3', 'collect $regs', 'end'),
    );
    expect(await gdb.run('tstart', 'continue', 'tstatus')).toMatch(
      /stopped by tracepoint 1[^]*Collected 8 trace/,
    );
    await gdb.run('tfind 4');
    const listed = [...(await gdb.run('x/4i $pc')).matchAll(/(0x\w+) <add/g)].map((match) =>
      Number(match[1]),
    );
    for (const address of listed.slice(1)) {
      await gdb.run('tfind');
      expect(await gdb.number('$pc')).toBe(address);
    }
  });

  test('a full buffer ends the run, a circular one keeps the newest, and an error is reported', async () => {
    const { gdb } = await start();
    // A frame is 6 bytes, and a block of 11 and the 4 of `total`.
    await gdb.run('trace add', actions('collect total'), 'set trace-buffer-size 70');
    expect(await gdb.run('tstart', 'continue', 'tstatus')).toMatch(
      /buffer was full[^]*Collected 3 trace frames/,
    );

    await gdb.run('tbreak main', 'run', 'set circular-trace-buffer on', 'tstart', 'continue', 'tstop');
    expect(await gdb.run('tstatus')).toContain('Buffer contains 3 trace frames (of 20 created total)');
    await gdb.run('tfind 2');
    expect(await gdb.number('total')).toBe(2470 - 19 * 19);

    await gdb.run('tfind none', 'tbreak main', 'run', 'condition 1 100 / (n - 2)', 'tstart', 'continue');
    expect(await gdb.run('tstatus')).toContain('stopped by an error (division by zero, tracepoint 1)');
  });

  test('tracepoints can be added and disabled while the run is on', async () => {
    const { gdb } = await start();
    await gdb.run('trace add', 'tstart', 'break other', 'continue', 'disable 1', 'continue', 'enable 1');
    await gdb.run('trace main.c:15', 'continue');
    expect(await gdb.run('tstatus')).toContain('Collected 15 trace frames');
  });

  test('tsave, by GDB or by the server, makes a file that another GDB reads', async () => {
    const folder = scratchFolder();
    const { gdb } = await start('--monitor-dir', folder);
    await gdb.run('tvariable $k = -3', 'trace add if n > 15', actions('collect $regs, n, $k'));
    await gdb.run('tstart', 'continue', 'tstop', `tsave ${join(folder, 'local')}`, 'tsave -r remote');
    expect(await gdb.run('tsave -r ../outside')).toMatch(/failure|Error/i);
    for (const name of ['local', 'remote']) {
      const commands = [
        `target tfile ${join(folder, name)}`,
        'tstatus',
        'info tracepoints',
        'tfind 2',
        'print n + $k',
      ];
      const { output } = await batchGdb(commands, compileC(SOURCE));
      expect(output).toMatch(
        /Collected 4 trace frames[^]*trace only if n > 15[^]*collect \$regs, n, \$k[^]*\$1 = 15/,
      );
    }
  });
});
