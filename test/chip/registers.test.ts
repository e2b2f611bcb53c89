import { describe, expect, it } from 'vitest';
import { MODULE_TABLES } from '../../src/chip/tables.ts';
import { USER_DATA } from '../../src/cpu/bus.ts';
import { MODULES, Rig } from './rig.ts';

describe('the register block', () => {
  it.each([
    [0x000, 2, 0x608f],
    [0x004, 2, 0x3f08],
    [0x006, 2, 0x0040],
    [0x013, 1, 0x00],
    [0x015, 1, 0xff],
    [0x017, 1, 0x00],
    [0x01f, 1, 0xff],
    [0x020, 2, 0x0f00],
    [0x022, 4, 0x000f0000],
    [0x600, 2, 0x0080],
    [0x604, 4, 0x000f0000],
    [0x608, 4, 0x08ff0000],
    [0x64c, 4, 0xffffffff],
    [0x650, 2, 0x0000],
    [0x700, 2, 0x0080],
    [0x704, 2, 0x000f],
    [0x711, 1, 0x00],
    [0x715, 1, 0x00],
    [0x780, 2, 0x0080],
    [0x7a4, 2, 0x000f],
    [0x7aa, 1, 0x00],
  ] as const)('has the reset value at offset %i', (offset, size, value) => {
    expect(new Rig().cycle(MODULES + offset, size)).toMatchObject({
      ok: true,
      value,
      clocks: size === 4 ? 4 : 2,
    });
  });

  it('has tables whose fields and registers do not overlap', () => {
    for (const { registers, size } of MODULE_TABLES) {
      for (const side of ['read-only', 'write-only']) {
        const bytes = registers
          .filter(({ access }) => access !== side)
          .flatMap((register) => Array.from({ length: register.size }, (_, n) => register.offset + n));
        expect(new Set(bytes).size).toBe(bytes.length);
        expect(Math.max(...bytes)).toBeLessThan(size);
      }
      for (const register of registers) {
        let top = 8 * register.size;
        for (const { bit, width } of register.fields) {
          expect(bit + width, register.name).toBeLessThanOrEqual(top);
          top = bit;
        }
      }
    }
  });

  it.each([
    ['sim40.MCR', 0x738f],
    ['sim40.PICR', 0x07ff],
    ['sim40.PITR', 0x03ff],
    ['sim40.RSR', 0x40],
    ['sim40.SWSR', 0],
    ['timer1.MCR', 0xe08f],
    ['timer2.IR', 0x07ff],
    ['timer1.CNTR', 0],
    ['serial.MCR', 0xf08f],
    ['serial.ILR', 7],
    ['dma1.MCR', 0xf7ff],
    ['dma2.SAR', 0xffffffff],
  ])('keeps only the bits that %s has', (name, value) => {
    const rig = new Rig();
    const { address, size } = rig.locate(name);
    rig.cycle(address, size, 0xffffffff);
    expect(rig.get(name)).toBe(value);
  });

  it('takes bytes of a wide register, and words over two byte registers', () => {
    const rig = new Rig();
    rig.cycle(MODULES + 0x22, 1, 0x05);
    rig.cycle(MODULES + 0x23, 1, 0x40);
    expect(rig.get('sim40.PICR')).toBe(0x0540);
    rig.cycle(MODULES + 0x704, 2, 0x0441);
    expect([rig.get('serial.ILR'), rig.get('serial.IVR')]).toEqual([4, 0x41]);
    rig.cycle(MODULES + 0x720, 4, 0x070f1234);
    expect(rig.cycle(MODULES + 0x720, 4).value).toBe(0x070f0000);
  });

  it('reads reserved locations as 0, and gives a bus error between modules', () => {
    const rig = new Rig();
    expect(rig.cycle(MODULES + 2, 2, 0xffff).ok).toBe(true);
    expect(rig.cycle(MODULES + 2, 2)).toMatchObject({ ok: true, value: 0 });
    expect(rig.cycle(MODULES + 0x200, 2)).toMatchObject({ ok: false, clocks: 64 });
    expect(rig.chip.lastBusError?.reason).toBe('read of offset 0x200 from MBAR, where there is no module');
  });

  it.each([
    ['sim40', 'PORTA', 'PPARA1', 0x600f],
    ['timer1', 'PREL1', 'IR', 0],
    ['serial', 'MR1A', 'IVR', 0],
    ['dma2', 'SAR', 'INTR', 0],
  ])('lets user mode into %s only where SUPV allows', (module, open, closed, MCR) => {
    const rig = new Rig();
    const asUser = (name: string) => rig.cycle(rig.locate(`${module}.${name}`).address, 1, 1, USER_DATA).ok;
    expect(asUser(open)).toBe(false);
    expect(rig.chip.lastBusError?.reason).toBe(
      `write to ${module} ${open} in user mode, while SUPV in its MCR is set`,
    );
    rig.set(module, { MCR });
    expect([asUser(open), asUser(closed), asUser('MCR')]).toEqual([true, false, false]);
  });

  it.each(['timer2.CR', 'serial.SRA', 'dma1.BTC'])('refuses %s while STP is set', (name) => {
    const rig = new Rig();
    const [module] = name.split('.');
    rig.set(module, { MCR: 0x8080 });
    expect(() => rig.get(name)).toThrow(/while STP in its MCR stops the module/);
    rig.set(module, { MCR: 0x0080 });
    expect(rig.get(name)).toBe(0);
  });

  it('is placed by MBAR in CPU space, and hidden by its AS bits', () => {
    const rig = new Rig();
    rig.cycle(0x3ff00, 4, 0x12345678);
    rig.cycle(0x3ff00, 4, 0x00020c00 | 0x200 | (1 << (1 + USER_DATA)) | 1, 7);
    expect(rig.cycle(0x3ff00, 4, undefined, 7).value).toBe(0x00020205);
    expect(rig.cycle(0x3ff00, 4).value).toBe(0x12345678);
    const mcrIn = (fc: number) => rig.cycle(0x20000, 2, undefined, fc).value;
    expect([mcrIn(5), mcrIn(USER_DATA), mcrIn(13)]).toEqual([0x608f, 0, 0]);
    rig.cycle(0x3ff03, 1, 0, 7);
    expect(mcrIn(5)).toBe(0);
  });
});
