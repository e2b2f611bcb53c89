import { describe, expect, it } from 'vitest';
import type { ResetEvent } from '../../src/chip/reset.ts';
import { MODULES, PARK, RESET_HZ, Rig } from './rig.ts';

const EXTERNAL = { clock: { mode: 'external', hz: 16_777_216 } };
const LPSTOP = [0xf800, 0x01c0];

/** The clocks between two ticks of the periodic timer. */
function tickPeriod(rig: Rig) {
  const first = rig.chip.nextEvent;
  rig.chip.run(first);
  return rig.chip.nextEvent - first;
}

/** Gives the RSR that a reset left, which has also turned MBAR off. */
function rsr(rig: Rig) {
  expect(rig.chip.mbar).toBe(0);
  rig.chip.mbar = MODULES | 1;
  return rig.get('sim40.RSR');
}

describe('the clock synthesizer', () => {
  it.each([
    [0x0000, 131_072],
    [0x4000, 262_144],
    [0x8000, 524_288],
    [0xc000, 1_048_576],
    [0x3f00, 8_388_608],
    [0x7f00, 16_777_216],
    [0xce00, 15_728_640],
    [0xd700, 25_165_824],
  ])('turns SYNCR %i into %i Hz', (SYNCR, hz) => {
    const rig = new Rig();
    const before = rig.chip.seconds;
    rig.set('sim40', { SYNCR });
    rig.wait(hz);
    expect(rig.chip.clockHz).toBe(hz);
    expect(rig.chip.seconds - before).toBeCloseTo(1, 12);
    expect(rig.warnings).toEqual([]);
  });

  it('relocks within 20 ms for W and Y, and at once for X', () => {
    const rig = new Rig();
    rig.set('sim40', { SYNCR: 0x7f00 });
    expect(rig.get('sim40.SYNCR')).toBe(0x7f08);
    rig.set('sim40', { SYNCR: 0xd708 });
    expect(rig.get('sim40.SYNCR')).toBe(0xd700);
    rig.waitSeconds(0.02);
    expect(rig.get('sim40.SYNCR')).toBe(0xd708);
  });

  it('ignores SYNCR with an external clock, and starts with both prescalers on', () => {
    const rig = new Rig(EXTERNAL);
    rig.set('sim40', { SYNCR: 0xd700 });
    expect([rig.chip.clockHz, rig.get('sim40.SYNCR'), rig.get('sim40.PITR')]).toEqual([
      16_777_216, 0xd708, 0x300,
    ]);
  });

  it('limps when the crystal stops, or resets if RSTEN is set', () => {
    const rig = new Rig();
    rig.chip.drivePin('EXTAL', 0);
    expect(rig.get('sim40.SYNCR')).toBe(0x3f10);
    expect(rig.chip.clockHz).toBeLessThan(RESET_HZ);
    rig.chip.drivePin('EXTAL', null);
    rig.set('sim40', { SYNCR: 0x3f04 });
    rig.chip.drivePin('EXTAL', 0);
    expect(rsr(rig)).toBe(0x04);
  });
});

describe('the periodic timer', () => {
  it.each([
    [0x0001, 1024],
    [0x0008, 8192],
    [0x0052, 83_968],
    [0x00ff, 261_120],
    [0x0101, 524_288],
    [0x0110, 8_388_608],
    [0x01ff, 133_693_440],
  ])('with PITR %i ticks every %i clocks', (PITR, clocks) => {
    const rig = new Rig();
    rig.set('sim40', { PICR: 0x0440, PITR });
    expect(rig.until(() => rig.pending().length > 0)).toBe(clocks);
    expect(tickPeriod(rig)).toBe(clocks);
    expect(rig.fact('sim40', 'periodic timer period')).toBe(clocks / RESET_HZ);
  });

  it('keeps its period in seconds when the system clock changes', () => {
    const rig = new Rig();
    rig.set('sim40', { PICR: 0x0440, PITR: 8 });
    rig.wait(4096);
    rig.set('sim40', { SYNCR: 0xd700 });
    expect(rig.until(() => rig.pending().length > 0)).toBe(3 * 4096);
    expect(tickPeriod(rig)).toBe(3 * 8192);
  });

  it('merges ticks, gives its vector, and withdraws the request when acknowledged', () => {
    const rig = new Rig();
    rig.set('sim40', { PICR: 0x0440, PITR: 8 });
    rig.wait(3 * 8192);
    rig.setMask(4);
    expect(rig.taken).toEqual([]);
    rig.setMask(3);
    expect([rig.taken, rig.pending()]).toEqual([[0x40], []]);
  });

  it('takes a new count at the next reload', () => {
    const rig = new Rig();
    rig.set('sim40', { PICR: 0x0440, PITR: 8 });
    rig.set('sim40', { PITR: 1 });
    expect(rig.chip.nextEvent - rig.clock).toBe(8192);
    expect(tickPeriod(rig)).toBe(1024);
  });

  it.each([
    [0x608f, []],
    [0x208f, ['periodic timer']],
  ])('heeds FRZ1 in MCR %i', (MCR, pending) => {
    const rig = new Rig();
    rig.set('sim40', { MCR, PICR: 0x0440, PITR: 1 });
    rig.chip.cpu.halt();
    rig.chip.runFrozen(5120);
    expect(rig.pending()).toEqual(pending);
    expect(rig.chip.nextEvent - rig.clock).toBe(1024);
  });
});

describe('the watchdog', () => {
  it.each([
    [0x000, 0x80, 0.015625],
    [0x000, 0x90, 0.0625],
    [0x000, 0xa0, 0.25],
    [0x000, 0xb0, 1],
    [0x200, 0x80, 8],
    [0x200, 0xb0, 512],
  ])('with PITR %i and SYPCR %i interrupts after %f s', (PITR, SYPCR, seconds) => {
    const rig = new Rig();
    rig.set('sim40', { PITR, SWIV: 0x50, SYPCR });
    rig.wait(seconds * RESET_HZ - 1);
    expect(rig.pending()).toEqual([]);
    rig.wait(100);
    expect([rig.taken, rig.pending()]).toEqual([[0x50], []]);
  });

  it('is serviced by 0x55 and then 0xaa, and otherwise resets the chip', () => {
    const rig = new Rig();
    const resets: ResetEvent[] = [];
    rig.chip.onReset((event) => resets.push(event));
    rig.set('sim40', { SYNCR: 0x7f00, SYPCR: 0xc0 });
    for (const SWSR of [0x55, 0xaa, 0x55, 0xaa]) {
      rig.waitSeconds(0.007);
      rig.set('sim40', { SWSR });
    }
    rig.waitSeconds(0.01);
    rig.set('sim40', { SWSR: 0xaa });
    expect(resets).toEqual([]);
    rig.waitSeconds(0.006);
    expect(resets).toMatchObject([{ source: 'watchdog', pc: PARK + 4 }]);
    expect([rsr(rig), rig.get('sim40.SYPCR'), rig.chip.clockHz]).toEqual([0x20, 0, RESET_HZ]);
  });

  it('keeps the first write to SYPCR', () => {
    const rig = new Rig();
    rig.set('sim40', { SYPCR: 0x06 });
    rig.set('sim40', { SYPCR: 0xc0 });
    expect([rig.get('sim40.SYPCR'), rig.warningKeys]).toEqual([0x06, ['sypcr-rewritten:sim40']]);
  });
});

describe('LPSTOP', () => {
  it('pauses the watchdog and the timers until the periodic timer ends it', () => {
    const rig = new Rig();
    rig.set('sim40', { SYPCR: 0xc0, PICR: 0x0440, PITR: 0x0101 });
    rig.set('timer1', { CR: 0x8204 });
    rig.execute([...LPSTOP, 0x2300]);
    rig.wait(200);
    const count = rig.get('timer1.CNTR');
    rig.waitSeconds(0.06);
    expect([rig.chip.cpu.mode, rig.chip.idle, rig.get('timer1.CNTR')]).toEqual(['lowPower', true, count]);
    rig.waitSeconds(0.003);
    expect(rig.taken).toEqual([0x40]);
    expect(rig.get('timer1.CNTR')).not.toBe(count);
  });
});

describe('reset', () => {
  it('holds the chip while the pin is low, and samples BKPT', () => {
    const rig = new Rig();
    rig.set('sim40', { DDRA: 0xff, PORTA: 0x5a });
    rig.chip.drivePin('RESET', 0);
    rig.chip.drivePin('BKPT', 0);
    rig.wait(600);
    expect([rig.chip.pin('PA0').chip, rig.chip.idle, rig.chip.cpu.bdmEnabled]).toEqual([null, true, false]);
    rig.chip.drivePin('RESET', null);
    expect([rsr(rig), rig.chip.cpu.bdmEnabled, rig.chip.cpu.frozen]).toEqual([0x80, true, 'halt']);
    expect(rig.chip.cpu.getRegister('pc')).toBe(PARK);
    rig.set('sim40', { DDRA: 0xff });
    expect(rig.get('sim40.PORTA')).toBe(0x5a);
  });

  it('by the instruction spares the SIM40 and the MCRs, and pulses the pin for 512 clocks', () => {
    const rig = new Rig();
    rig.set('sim40', { PICR: 0x0440 });
    rig.set('timer1', { MCR: 3, PREL1: 7 });
    rig.set('serial', { MCR: 2, IVR: 0x40 });
    const pin = rig.trace('RESET');
    rig.execute([0x4e70]);
    rig.wait(1000);
    const names = ['sim40.RSR', 'sim40.PICR', 'timer1.MCR', 'timer1.PREL1', 'serial.MCR', 'serial.IVR'];
    expect(names.map((name) => rig.get(name))).toEqual([0x02, 0x0440, 3, 0xffff, 2, 0x0f]);
    expect(pin[1][1] - pin[0][1]).toBe(512);
  });

  it('follows a double bus fault only if DBFE is set', () => {
    const crash = (SYPCR: number) => {
      const rig = new Rig();
      rig.set('sim40', { SYPCR });
      rig.chip.cpu.setRegister('ssp', 0x4001);
      rig.execute([0x4afc]);
      rig.wait(1000);
      return rig;
    };
    const halted = crash(0);
    expect([halted.chip.cpu.mode, halted.level('HALT')]).toEqual(['halted', 0]);
    expect(rsr(crash(0x08))).toBe(0x10);
  });
});

describe('the ports', () => {
  it('read the latch for outputs and the pin for inputs', () => {
    const rig = new Rig({ pins: { PA7: 0 } });
    const pa0 = rig.trace('PA0');
    rig.set('sim40', { PORTA: 0x42, DDRA: 0x0f });
    rig.chip.drivePin('PA6', 0);
    expect([rig.get('sim40.PORTA'), pa0]).toEqual([0x32, [[0, 0]]]);
    rig.set('sim40', { DDRA: 0xff });
    expect(rig.get('sim40.PORTA')).toBe(0x42);
  });

  it('give port B its pins by PPARB and FIRQ', () => {
    const rig = new Rig();
    rig.set('sim40', { PORTB1: 0, DDRB: 0xff });
    expect(rig.level('PB3')).toBe(1);
    rig.set('sim40', { PPARB: 0 });
    expect([rig.level('PB3'), rig.level('PB2'), rig.get('sim40.PORTB')]).toEqual([0, 1, 0]);
    rig.set('sim40', { MCR: 0x708f });
    expect(rig.level('PB2')).toBe(0);
  });
});

describe('interrupts', () => {
  it('come from the IRQ pins that FIRQ and PPARB provide', () => {
    const rig = new Rig();
    for (const pin of ['IRQ2', 'IRQ3', 'IRQ5'] as const) rig.chip.drivePin(pin, 0);
    expect(rig.pending()).toEqual(['IRQ5', 'IRQ3']);
    rig.set('sim40', { MCR: 0x708f, PPARB: 0xdf });
    expect(rig.pending()).toEqual(['IRQ3', 'IRQ2']);
  });

  it('autovector by AVR or AVEC, with an IACK strobe, and are otherwise spurious', () => {
    const rig = new Rig();
    rig.set('sim40', { PPARA1: 0, PPARA2: 0x08 });
    const iack = rig.trace('IACK3');
    rig.chip.drivePin('IRQ3', 0);
    rig.setMask(0);
    rig.set('sim40', { AVR: 0x08 });
    rig.setMask(0);
    rig.set('sim40', { AVR: 0, MCR: 0x708f });
    rig.chip.drivePin('AVEC', 0);
    rig.setMask(0);
    expect(rig.taken).toEqual([24, 27, 27]);
    expect(iack.map(([level]) => level)).toEqual([0, 1, 0, 1, 0, 1]);
  });

  it('go to the highest IARB at a level, and are spurious with an IARB of 0', () => {
    const rig = new Rig();
    rig.set('timer1', { MCR: 3, IR: 0x0341, PREL1: 1, CR: 0xc204 });
    rig.set('timer2', { MCR: 5, IR: 0x0342, PREL1: 1, CR: 0xc204 });
    rig.wait(100);
    rig.setMask(0);
    rig.set('timer2', { CR: 0 });
    rig.setMask(0);
    expect(rig.warnings).toEqual([]);
    rig.set('timer1', { MCR: 0 });
    rig.setMask(0);
    expect([rig.taken, rig.warningKeys]).toEqual([[0x42, 0x41, 24], ['iarb-zero:timer1']]);
  });

  it('put the periodic timer before a pin of its level', () => {
    const rig = new Rig();
    rig.set('sim40', { AVR: 0xff, PICR: 0x0340, PITR: 8 });
    rig.chip.drivePin('IRQ3', 0);
    rig.wait(8192);
    rig.setMask(0);
    rig.setMask(0);
    expect(rig.taken).toEqual([0x40, 27]);
  });
});
