import { describe, expect, it } from 'vitest';
import { CELLS } from '../../src/chip/jtag/cells.ts';
import { MODULES, Rig } from './rig.ts';

/** Bit strings are in the order shifted. */
function tap() {
  const rig = new Rig();
  const clock = (tms: string, tdi = '0') => {
    const pins = { tms: tms === '1' ? 1 : 0, tdi: tdi === '1' ? 1 : 0 } as const;
    const { tdo } = rig.chip;
    rig.chip.driveTap({ ...pins, tck: 1 });
    rig.chip.driveTap({ ...pins, tck: 0 });
    return tdo;
  };
  const move = (path: string) => [...path].forEach((tms) => clock(tms));
  const scan = (path: string, bits: string) => {
    move(path);
    const out = [...bits].map((bit, n) => clock(n === bits.length - 1 ? '1' : '0', bit)).join('');
    move('10');
    return out;
  };
  move('111110');
  return { rig, move, ir: (bits: string) => scan('1100', bits), dr: (bits: string) => scan('100', bits) };
}

const SAMPLE = '100';
const cellsWith = (zeros: number[]) =>
  Array.from({ length: 132 }, (_, n) => (zeros.includes(n) ? '0' : '1')).join('');

describe('the test access port', () => {
  it('has the cells that the manual numbers', () => {
    const names = {
      0: 'FC3',
      4: 'A23',
      29: 'tout2.ctl',
      35: 'RxRDYA',
      38: 'TxDB',
      52: 'irq7.ctl',
      66: 'cs0.ctl',
      70: 'D3',
      83: 'ab.ctl',
      85: 'db.ctl',
      101: 'ab31.ctl',
      104: 'DSACK1',
      122: 'modck.ctl',
      125: 'ifetch.ctl',
      130: 'tout1.ctl',
    };
    expect({ ...CELLS.map(({ name }) => name) }).toMatchObject(names);
    expect([CELLS.length, CELLS.filter(({ kind }) => kind.startsWith('control')).length]).toEqual([132, 23]);
  });

  it('starts in bypass, and has a three-bit instruction register', () => {
    const { rig, ir, dr } = tap();
    expect([dr('1101'), ir('011111'), rig.chip.tdo]).toEqual(['0110', '100011', null]);
    rig.chip.drivePin('EXTAL', 0);
    expect(ir('111')).toBe('101');
  });

  it('samples the pins without disturbing the chip', () => {
    const { rig, ir, dr } = tap();
    rig.set('sim40', { PORTA: 0x02, DDRA: 0x03 });
    rig.chip.drivePin('TGATE1', 0);
    ir(SAMPLE);
    const bits = dr('101'.padEnd(135, '0'));
    expect([bits.slice(0, 4), bits.slice(86, 92), bits[131], bits.slice(132)]).toEqual([
      '0110',
      '001011',
      '0',
      '101',
    ]);
    expect([rig.level('PA1'), rig.get('sim40.DDRA')]).toEqual([1, 3]);
  });

  it('drives the preloaded pins under EXTEST, with the chip in reset', () => {
    const { rig, ir, dr, move } = tap();
    const txd = rig.trace('TxDB');
    ir(SAMPLE);
    dr(cellsWith([38, 86, 87]));
    expect(txd).toEqual([]);
    ir('000');
    expect([txd.length, rig.chip.pin('PA0').chip, rig.chip.pin('PA1').chip, rig.chip.mbar]).toEqual([
      1,
      0,
      null,
      0,
    ]);
    rig.chip.drivePin('PA1', 0);
    expect(dr(cellsWith([]))[88]).toBe('0');
    move('11111');
    rig.chip.mbar = MODULES | 1;
    expect([rig.level('TxDB'), rig.get('sim40.RSR')]).toEqual([1, 0x80]);
  });

  it('floats every output under HI-Z', () => {
    const { rig, ir, dr } = tap();
    ir('001');
    expect([dr('11'), rig.chip.pin('TxDA').chip, rig.chip.pin('BG').chip]).toEqual(['01', null, null]);
  });
});
