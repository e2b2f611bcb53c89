import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { advance, type Count } from '../../src/chip/timer/counter.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { gaps, Rig } from './rig.ts';

const [IRQ, TO, TG, TC, TGL, ON, OUT, COM] = [15, 14, 13, 12, 11, 10, 9, 8].map((bit) => 1 << bit);

function timer(registers: Record<string, number>, board?: object) {
  const rig = new Rig(board);
  const tout = rig.trace('TOUT1');
  rig.set('timer1', registers);
  const gate = (level: 0 | 1, clocks = 0) => {
    rig.chip.drivePin('TGATE1', level);
    rig.wait(clocks);
  };
  return {
    rig,
    tout,
    gate,
    sr: (mask: number) => rig.get('timer1.SR') & mask,
    count: () => rig.get('timer1.CNTR'),
  };
}

describe('a timer', () => {
  it("makes the square wave of the manual's first example", () => {
    const { rig, tout, count } = timer({ MCR: 3, IR: 0x020f, PREL1: 3, COM: 0, CR: 0x8205 });
    const counts = Array.from({ length: 9 }, () => (rig.wait(2), count()));
    expect(counts).toEqual([3, 2, 1, 0, 3, 2, 1, 0, 3]);
    rig.wait(30);
    expect(gaps(tout)).toEqual([8, 8, 8, 8, 8, 8]);
    expect(rig.pending()).toEqual([]);
  });

  it("measures the pulse of the manual's second example, once", () => {
    const { rig, gate, sr, count } = timer({ CR: 0x8a10 });
    rig.wait(50);
    expect(sr(ON | TG | TGL)).toBe(TGL);
    gate(0, 200);
    expect(sr(ON | TG | TGL)).toBe(ON);
    gate(1, 50);
    gate(0, 50);
    expect([count(), sr(ON | TG)]).toEqual([0xff9c, TG]);
  });

  it('measures the period of figure 8-9', () => {
    const { gate, sr, count } = timer({ CR: 0x8a14 });
    gate(0, 6);
    gate(1, 8);
    expect(sr(ON | TG)).toBe(ON);
    gate(0, 100);
    expect([count(), sr(ON | TG)]).toEqual([0xfff9, TG]);
  });

  it('counts events on TIN while the gate is low, as in figure 8-10', () => {
    const { rig, gate, sr, count } = timer({ CR: 0x8b18 });
    rig.pulse('TIN1');
    gate(0);
    for (let n = 0; n < 0xffff; n++) rig.pulse('TIN1', 0);
    gate(1);
    rig.pulse('TIN1');
    expect([count(), sr(TO | TG)]).toEqual([1, TG]);
    gate(0);
    expect([0, 1, 2].map(() => (rig.pulse('TIN1'), count()))).toEqual([0, 0xffff, 0xfffe]);
    expect(sr(TO)).toBe(TO);
  });

  it.each([
    ['a duty cycle', { PREL1: 4, PREL2: 2, CR: 0x8209 }, [6, 10, 6, 10]],
    ['PWM in mode 0', { PREL1: 7, COM: 3, CR: 0x8202 }, [6, 10, 6, 10]],
    ['a toggle at each compare', { PREL1: 7, COM: 3, CR: 0x8201 }, [16, 16, 16, 16]],
    ['a single shot', { PREL1: 2, PREL2: 5, CR: 0x820d }, [12]],
    ['its longest period', { PREL1: 0xffff, CR: 0x8605 }, Array(4).fill(33_554_432)],
    ['a prescaled period', { PREL1: 9, CR: 0x8685 }, Array(4).fill(320)],
  ])('makes %s', (_, registers, lengths) => {
    const { rig, tout } = timer(registers);
    rig.wait(lengths[0] * 12);
    expect(gaps(tout.slice(tout.findIndex(([level]) => level === 1))).slice(0, 4)).toEqual(lengths);
  });

  it('stops after a single shot until SWR is cycled', () => {
    const { rig, sr } = timer({ PREL1: 2, PREL2: 5, CR: 0x820d });
    rig.wait(100);
    rig.set('timer1', { CR: 0x820d });
    expect(sr(ON | OUT)).toBe(0);
    rig.set('timer1', { CR: 0x020d });
    rig.set('timer1', { CR: 0x820d });
    rig.wait(8);
    expect(sr(ON | OUT)).toBe(ON | OUT);
  });

  it('freezes CNTR on a capture until TG is cleared', () => {
    const { rig, gate, count } = timer({ PREL1: 1000, CR: 0x8a00 });
    gate(0, 22);
    gate(1, 100);
    expect(count()).toBe(990);
    rig.set('timer1', { SR: TG });
    expect(count()).toBe(940);
  });

  it('holds while the gate is high, and goes on without a reload', () => {
    const { gate, count } = timer({ PREL1: 1000, CR: 0x8a04 });
    gate(0, 22);
    gate(1, 500);
    gate(0, 20);
    expect(count()).toBe(980);
  });

  it('drives TOUT from OC in bypass mode', () => {
    const { rig, sr } = timer({});
    const drives = [0, 1, 2, 3].map(
      (oc) => (rig.set('timer1', { CR: 0x1c | oc }), rig.chip.pin('TOUT1').chip),
    );
    expect([drives, sr(0xffff)]).toEqual([[null, 0, 0, 1], TGL | OUT | 0xff]);
  });

  it('clears flags by a written 1, and COM by any access to that register', () => {
    const { rig, sr } = timer({ MCR: 3, IR: 0x0340, PREL1: 100, COM: 50, CR: 0x9204 });
    expect(rig.until(() => rig.pending().length > 0)).toBe(102);
    expect(sr(IRQ | TO | TC | COM)).toBe(IRQ | TC | COM);
    rig.get('timer1.COM');
    rig.set('timer1', { SR: TO });
    expect(sr(TC | COM)).toBe(TC);
    rig.cycle(rig.locate('timer1.SR').address + 1, 1, 0xff);
    rig.setMask(0);
    expect([rig.taken, rig.pending()]).toEqual([[0x40], ['timer1']]);
    rig.cycle(rig.locate('timer1.SR').address, 1, TC >>> 8);
    expect([sr(IRQ | TO | TC), rig.pending()]).toEqual([TO, []]);
  });

  it('schedules nothing while it has no interrupt and no watcher', () => {
    const rig = new Rig();
    rig.set('timer2', { PREL1: 999, CR: 0x8205 });
    expect(rig.chip.nextEvent).toBe(Infinity);
    rig.wait(2 * (1e12 + 1000 + 251));
    expect([rig.get('timer2.CNTR'), rig.level('TOUT2')]).toEqual([749, 1]);
  });

  it('counts a clock on TIN, or the other timer', () => {
    const board = { timers: { tin1Hz: 1_000_000 }, wires: [{ from: 'TOUT1', to: 'TIN2' }] };
    const { rig } = timer({ PREL1: 499, CR: 0x8305 }, board);
    rig.set('timer2', { CR: 0x8318 });
    rig.set('sim40', { SYNCR: 0xd700 });
    rig.waitSeconds(0.1002);
    expect(0x10000 - rig.get('timer2.CNTR')).toBe(100);
  });

  it.each([
    [0x0000, 950],
    [0x4000, 1000],
  ])('heeds FREEZE as MCR %i says', (MCR, expected) => {
    const { rig, count } = timer({ MCR, PREL1: 1000, CR: 0x8204 });
    rig.wait(2);
    rig.chip.cpu.halt();
    rig.chip.runFrozen(100);
    expect(count()).toBe(expected);
  });

  it('stands still while STP is set', () => {
    const { rig, count } = timer({ PREL1: 1000, CR: 0x8204 });
    rig.wait(22);
    rig.set('timer1', { MCR: 0x8000 });
    rig.wait(500);
    rig.set('timer1', { MCR: 0 });
    expect(count()).toBe(990);
  });

  it('jumps ahead to where single clocks would take it', () => {
    const small = fc.nat(6);
    const settings = fc.record({
      CR: fc.nat(0xffff).map((cr) => cr & 0x047f),
      PREL1: small,
      PREL2: small,
      COM: small,
    });
    const idle = (): Count => ({
      prescaler: 0xff,
      counter: 0,
      flags: 0,
      out: 0,
      second: false,
      finished: false,
    });
    fc.assert(
      fc.property(settings, fc.array(fc.nat(700), { maxLength: 4 }), (setting, jumps) => {
        const [jumped, stepped] = [idle(), idle()];
        for (const clocks of jumps) {
          if (!jumped.finished) advance(jumped, setting, clocks);
          for (let n = 0; n < clocks && !stepped.finished; n++) advance(stepped, setting, 1);
          expect(jumped).toEqual(stepped);
          jumped.flags = stepped.flags = 0;
        }
      }),
      fuzzOptions(1000),
    );
  });
});
