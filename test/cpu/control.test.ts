/** What the background debug logic asks of the CPU. */
import { describe, expect, test } from 'vitest';
import { missing } from '../support/toolchain.ts';
import { CODE, DATA, handlerOf, Rig, SSP } from './harness.ts';

describe.skipIf(missing('gcc')).each([false, true])('with windows: %s', (windows) => {
  const loaded = (source: string) => new Rig({ windows }).load(source).set({ a0: DATA });

  function run(rig: Rig) {
    rig.cpu.run(rig.cpu.clock + 1000);
    return [rig.cpu.frozen, rig.get('pc')];
  }

  test('a breakpoint stops before its instruction, each time, until it is cleared', () => {
    const rig = loaded('1: nop; addq.l #1,d0; bra.s 1b');
    run(rig);
    rig.set({ pc: CODE, d0: 0 }).cpu.setBreakpoint(CODE + 2, true);
    for (const [pastBreakpoint, passes] of [
      [false, 0],
      [false, 0],
      [true, 1],
      [true, 2],
    ] as const) {
      rig.cpu.resume({ pastBreakpoint });
      expect([...run(rig), rig.get('d0')]).toEqual(['breakpoint', CODE + 2, passes]);
    }
    rig.cpu.setBreakpoint(CODE + 2, false);
    rig.cpu.resume();
    expect(run(rig)[0]).toBeNull();
  });

  test('a watch sees whole operands that touch it, and can stop after the instruction', () => {
    const rig = loaded('move.l #0x11223344,(a0); move.w (2,a0),d0; nop');
    const seen: unknown[] = [];
    rig.cpu.setWatches([{ address: DATA + 3, length: 1, read: true, write: true }]);
    rig.cpu.probe = {
      access(...access) {
        if (seen.push(access) === 2) rig.cpu.halt();
      },
    };
    expect([...run(rig), rig.get('d0')]).toEqual(['halt', CODE + 10, 0x3344]);
    expect(seen).toEqual([
      [DATA, 4, true, 0x11223344, 'cpu'],
      [DATA + 2, 2, false, 0x3344, 'cpu'],
    ]);
  });

  test.each(['illegal', 'divu.w d0,d0', 'tst.w (1,a0)', 'clr.w (1,a0)'])(
    '%s can stop before it is stacked',
    (source) => {
      const rig = loaded(`nop; ${source}`);
      rig.cpu.probe = { exceptionRaised: () => true };
      expect([...run(rig), rig.get('a7')]).toEqual(['fault', CODE + 2, SSP]);
      const handler = handlerOf(rig.cpu.pendingException!.vector);
      expect(rig.runTo(handler).cpu.save()).toEqual(loaded(`nop; ${source}`).runTo(handler).cpu.save());
    },
  );

  test('moving pc drops an exception that is not yet stacked', () => {
    const rig = loaded('illegal; nop');
    rig.cpu.probe = { exceptionRaised: () => true };
    run(rig);
    expect(
      rig
        .set({ pc: CODE + 2 })
        .step()
        .like({ pc: 0, a7: 0 }),
    ).toEqual({ pc: CODE + 4, a7: SSP });
  });

  test.each(['bkpt #0', '.word 0x4ac8'])('%s stops as a host call if the probe wants it', (source) => {
    const rig = loaded(`nop; ${source}`);
    rig.cpu.probe = { hostCall: (address) => address === CODE + 2 };
    expect([...run(rig), rig.get('a7')]).toEqual(['hostCall', CODE + 2, SSP]);
  });

  test('held interrupts wait, but still end a STOP', () => {
    const rig = loaded('nop; stop #0x2000').set({ sr: 0x2000 });
    rig.cpu.holdInterrupts = true;
    rig.cpu.setInterruptLevel(3);
    expect([rig.step().get('pc'), rig.cpu.interruptPending]).toEqual([CODE + 2, true]);
    expect(rig.step(2).frame()).toMatchObject({ vector: 27, pc: CODE + 6 });
  });

  test('a sleeping CPU can be halted, and goes back to sleep', () => {
    const rig = loaded('stop #0x2000; moveq #1,d0');
    run(rig);
    rig.cpu.halt();
    expect(rig.cpu.frozen).toBe('halt');
    rig.cpu.resume();
    expect([...run(rig), rig.cpu.mode, rig.get('d0')]).toEqual([null, CODE + 4, 'stopped', 0]);
  });
});
