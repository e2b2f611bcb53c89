import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { builtCommand } from '../support/command.ts';
import { batchGdb, Gdb } from '../support/gdb.ts';
import { compileSemihosted } from '../support/semihosting.ts';
import { scratchFolder, startServer } from '../support/server.ts';
import { assembleElf, compileC, DEMO_ELF, missing, ROOT } from '../support/toolchain.ts';

const script = (...path: string[]) => join(ROOT, 'gdb-scripts', ...path);

/** As the comment in each example has it. */
function example(name: string, elf: string, ...commands: string[]) {
  const target = `target remote | "${process.execPath}" "${builtCommand()}" - "${elf}"`;
  return batchGdb(commands, elf, '-ex', target, '-x', script('examples', name));
}

describe.skipIf(missing('gdb', 'gcc'))('mc68340.gdb', () => {
  test('it connects, loads and resets, and GDB sees each change', async () => {
    const server = await startServer('--monitor-dir', scratchFolder());
    const gdb = await Gdb.start('-x', script('mc68340.gdb'), DEMO_ELF);
    const atStart = () => gdb.number('$pc == _start && $sp == &stack_top');
    await gdb.run(`connect 127.0.0.1:${server.port}`, 'reload');
    expect(await atStart()).toBe(1);

    await gdb.run(
      'tbreak report',
      'continue',
      'monitor bookmark first',
      'snapshot save here',
      'tbreak flush',
      'continue',
    );
    expect(await gdb.number('best.start')).toBe(871);
    expect(await gdb.run('goto first')).toMatch(/#0 +report/);
    expect(await gdb.number('best.start')).toBe(2);
    expect(await gdb.run('reset')).not.toContain('maintenance flush');
    expect(await atStart()).toBe(1);
    await gdb.run('snapshot restore here');
    expect(await gdb.run('frame')).toMatch(/#0 +report/);

    for (const [command, expected] of [
      ['why', 'Halted at'],
      ['cycles', 'clocks since power-on'],
      ['module', 'MBAR is'],
      ['module timer1', 'PREL2'],
      ['module serial sra', 'The receive FIFO is full'],
      ['map', 'modules'],
      ['vectors', 'VBR is'],
      ['irqs', 'periodic timer'],
    ])
      expect(await gdb.run(command)).toContain(expected);
  });

  test('an old BDM script runs', async () => {
    const server = await startServer(DEMO_ELF);
    const commands = [
      'bdm_init',
      'bdm_setdelay 100',
      'bdm_setdebug 0',
      'bdm_timetocomeup 600000',
      'bdm_autoreset on',
    ];
    const { output } = await batchGdb(
      [
        `connect 127.0.0.1:${server.port}`,
        ...commands,
        'bdm_restart',
        'bdm_stop',
        'bdm_release',
        'bdm_stop',
        'bdm_reset',
        'bdm_status',
        'output $pc == _start',
      ],
      ...['-x', script('mc68340.gdb'), DEMO_ELF],
    );
    expect(output).not.toMatch(/Undefined|rror/);
    expect(output).toMatch(/Running[^]*Running[^]*Halted out of reset.*\n1/);
  });
});

describe.skipIf(missing('gdb', 'gcc'))('batch examples', () => {
  test("the smoke test gives the firmware's status, or explains its crash", async () => {
    const [good, bad, crashed] = await Promise.all(
      [
        DEMO_ELF,
        compileSemihosted('int main(void) { leave(3); }'),
        compileC('int main(void) { return *(int *)0x2000000; }'),
      ].map((elf) => example('smoke-test.gdb', elf)),
    );
    expect([good.status, bad.status, crashed.status]).toEqual([0, 3, 134]);
    expect(crashed.output).toMatch(/FAILED[^]*which nothing answers[^]*#0 .*main/);
  });

  test('timing a function', async () => {
    const time = async (count: number) => {
      const elf = assembleElf(
        `_start: bsr.w work; bgnd; .type work,@function; work: .rept ${count}; moveq #1,d0; .endr; rts`,
      );
      const { output } = await example('time-function.gdb', elf, 'time-function work');
      return Number(/(\d+) clocks since last asked/.exec(output)?.[1] ?? expect.fail(output));
    };
    const [short, long] = await Promise.all([time(10), time(60)]);
    // The manual gives MOVEQ two clocks.
    expect(long - short).toBe(100);
  });

  test('finding who wrote a variable', async () => {
    const { output } = await example(
      'who-wrote.gdb',
      DEMO_ELF,
      'tbreak flush',
      'continue',
      'who-wrote ticks',
    );
    expect(output).toMatch(
      /The CPU at 0x\w+ <tick_handler\+0x\w+> \(board.c:\d+\) wrote 0x\w+ to 0x\w+ <ticks>/,
    );
  });
});
