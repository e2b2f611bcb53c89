import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createMachine } from '../../src/index.ts';
import { MAP_MODULES } from '../debug/support.ts';
import { debugWithGdb } from '../support/gdb.ts';
import { runCommand, scratchFolder } from '../support/server.ts';
import { assembleElf, compileC, DEMO_ELF, missing, ROOT } from '../support/toolchain.ts';

const SMASH = `void copy(char *to, const char *from) { while ((*to++ = *from++)); }
void greet(const char *name) { char local[8]; copy(local, name); }
int main(void) { greet("BBBBBBBBBBBBBBBBBBBBBBB"); return 0; }`;

const firmware = (code: string) =>
  assembleElf(`.section .vectors,"a"; .long 0x10000, _start; .fill 254,4,0x1000
    .text; handler: bgnd; .globl _start; _start: ${MAP_MODULES}\n${code}\nbgnd`);

describe.skipIf(missing('gdb', 'gcc'))('explaining', () => {
  test('a crash is explained unasked, and the advice of `monitor why` finds the bug', async () => {
    const { gdb } = await debugWithGdb(compileC(SMASH));
    const short = await gdb.run('continue');
    expect(short).toMatch(/Unhandled bus error.*\nReturn through a smashed stack[^]*SIGBUS/);
    expect(short).not.toContain('SSW');
    const [, watch] = /SSW[^]*: (watch .*), then reverse-continue/.exec(await gdb.run('monitor why'))!;
    expect(await gdb.run(watch, 'reverse-continue', 'frame')).toMatch(/#0 .*copy/);
  });

  test('`run` and the library give the same explanation', async () => {
    const elf = compileC(SMASH);
    const machine = await createMachine({ image: elf });
    machine.run();
    expect(machine.why()).toMatch(/smashed stack[^]*SSW/);
    expect(machine.why()).toContain(machine.describe());
    const { status, stderr } = await runCommand(['run', elf]);
    expect(status).toBe(134);
    expect(stderr).toContain(machine.why());
  });

  test('`run` says what the firmware was waiting for when time ran out', async () => {
    const { stderr } = await runCommand([
      'run',
      '--timeout',
      '0.01',
      firmware('1: btst #0,0x711(a6); beq.s 1b'),
    ]);
    expect(stderr).toMatch(/Timed out.*\nThe CPU is in a loop that polls serial SRA/);
  });

  test('symbols follow a new build that GDB loads, and are dropped for a stranger', async () => {
    const build = (name: string) =>
      compileC(`${'\n'.repeat(name.length)}int ${name}(int *p) { return p[${name.length}]; }
        int main(void) { return ${name}((int *)0x2000000); }`);
    const elf = join(scratchFolder(), 'firmware.elf');
    copyFileSync(build('old'), elf);
    const { gdb } = await debugWithGdb(elf);
    copyFileSync(build('newer'), elf);
    expect(await gdb.run(`load ${elf}`, 'continue')).toMatch(
      /Unhandled bus error .*<newer\+0x\w+> \(main.c:6\)/,
    );
    expect(await gdb.run(`load ${build('stranger')}`, 'continue')).toMatch(
      /Unhandled bus error \(vector 2\) at 0x\w+\.\n/,
    );
  });

  test('loading the same build into flash keeps its symbols', async () => {
    const example = join(ROOT, 'examples', 'rom-shell');
    const { gdb } = await debugWithGdb(
      join(example, 'rom-shell.elf'),
      '--board',
      join(example, 'board.json'),
    );
    expect(await gdb.run('load', 'monitor reset')).toMatch(/Halted out of reset at 0x\w+ <reset>/);
  });

  test('catches stop before the handler', async () => {
    const { gdb } = await debugWithGdb(
      firmware('divide: divu #0,d0\nwait: move.b #0xc0,0x21(a6); idle: bra.s idle'),
    );
    expect(await gdb.run('monitor catch faults reset', 'continue')).toMatch(
      /Caught division by zero .*<divide>/,
    );
    expect(await gdb.number('$pc == &handler')).toBe(1);
    expect(await gdb.run('monitor why')).toMatch(
      /format \$2, 12 bytes, at 0x0000fff4[^]*Return PC +0x\w+ <wait>/,
    );
    expect(await gdb.run('jump *wait')).toMatch(/Caught a reset \(watchdog\) at 0x\w+ <idle>/);
    expect(await gdb.number('$pc == &_start')).toBe(1);
  });

  test('`monitor watch` stops on a write that changes nothing, which `watch` passes', async () => {
    const { gdb } = await debugWithGdb(firmware('same: clr.l 0x4000'));
    expect(await gdb.run('watch *(int *)0x4000', 'continue')).toContain('BGND');
    expect(await gdb.run('delete', 'monitor watch 0x4000', 'jump *same')).toMatch(
      /The CPU at 0x\w+ <same>.* wrote 0x00000000 to 0x00004000/,
    );
  });

  test('each classic mistake is warned of once', async () => {
    const twice = (code: string) => `${code}\n${code}\n`;
    const { gdb } = await debugWithGdb(
      firmware(`move.b #4,0x21(a6)
        ${twice('move.b #0x80,0x21(a6); move.b #65,0x713(a6)')}
        ${twice('clr.w 0x788(a6); move.l #16,0x794(a6); move.w #0x0c0d,0x788(a6)')}
        clr.w 0x788(a6); move.l #again,24*4
        move.b #3,0x704(a6); move.b #4,0x712(a6); move.b #1,0x715(a6); moveq #3,d7
        again: subq.l #1,d7; beq.s 1f; stop #0x2000; 1:`),
    );
    const output = await gdb.run('continue');
    for (const warning of [
      /SYPCR takes only one write/g,
      /write to TBA/g,
      /above the ISM/g,
      /IARB in the serial MCR is 0/g,
    ])
      expect(output.match(warning), output).toHaveLength(1);
  });

  test('views', async () => {
    const { gdb } = await debugWithGdb(DEMO_ELF);
    await gdb.run('tbreak fly', 'continue');
    // 82 * 4 / 32,768 Hz, and 32,768 Hz * 256.
    expect(await gdb.run('monitor module sim40')).toMatch(
      /system clock +8.388608 MHz\n +periodic timer period +10.009766 ms/,
    );
    expect(await gdb.run('monitor module serial')).toMatch(/channel A transmit rate +38400 baud/);
    expect(await gdb.run('monitor module SIM40 picr')).toMatch(/10-8 +PIRQL +4/);
    expect(await gdb.run('monitor map')).toMatch(
      /0x00000000-0x00ffffff +ram[^]*0xfffff000-0xffffffff +modules/,
    );
    expect(await gdb.run('monitor vectors')).toMatch(/64 +periodic timer +0x\w+ <tick_handler>/);
    expect(await gdb.run('monitor interrupts')).toMatch(/periodic timer +4 +15 +64/);
  });
});
