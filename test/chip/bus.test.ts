import { describe, expect, it } from 'vitest';
import type { BusCycle } from '../../src/chip/bus/cycle.ts';
import { CPU_SPACE, SUPERVISOR_PROGRAM, USER_DATA, USER_PROGRAM } from '../../src/cpu/bus.ts';
import { ascii, longs, RAM, Rig, STACK } from './rig.ts';

const ROM = { name: 'boot', type: 'rom', size: '128K', chipSelect: 0, base: 0x60000 };
const SRAM = { name: 'sram', type: 'ram', size: '64K', chipSelect: 1, base: 0 };

/** The chip selects of the manual's start-up example. */
function manualSystem() {
  const rig = new Rig('manual');
  rig.set('sim40', { SYPCR: 0x06, SYNCR: 0x7f00, MCR: 0x420f });
  rig.set('sim40', { CS0AM: 0x0001fffd, CS0BA: 0x00060009, CS1AM: 0x0000fff0, CS1BA: 0x00000005 });
  rig.set('sim40', { CS2AM: 0x000000f3, CS2BA: 0x00ffe801, CS3AM: 0x0003fffd, CS3BA: 0x00000001 });
  return rig;
}

describe('chip selects', () => {
  it('give every address to CS0 with three wait states until its V bit is set, and not again', () => {
    const rig = new Rig('manual');
    rig.set('sim40', { CS1AM: 0x0000fff0, CS1BA: 5 });
    for (const address of [0, 0x60000, 0x80000000]) {
      expect(rig.cycle(address, 4)).toEqual({ ok: true, value: STACK, clocks: 12 });
    }
    rig.set('sim40', { CS0BA: 1 });
    rig.set('sim40', { CS0BA: 0 });
    expect([rig.cycle(0, 4), rig.cycle(0x60000, 4).ok]).toEqual([{ ok: true, value: 0, clocks: 4 }, false]);
  });

  it("map the manual's example system", () => {
    const map = manualSystem().chip.memoryMap();
    expect(map.map(({ start, kind, name, chipSelect }) => [start, kind, name, chipSelect])).toEqual([
      [0, 'ram', 'fast-ram', 1],
      [0x10000, 'ram', 'ram', 3],
      [0x40000, 'none', '', null],
      [0x60000, 'rom', 'eprom', 0],
      [0x80000, 'none', '', null],
      [0xffe800, 'none', '', 2],
      [0xffe900, 'none', '', null],
      [0xfffff000, 'registers', 'on-chip registers', null],
    ]);
    expect(map.reduce((total, { size }) => total + size, 0)).toBe(2 ** 32);
  });

  it("time and protect the manual's example system", () => {
    const rig = manualSystem();
    expect([0, 0x10000, 0x60000].map((address) => rig.cycle(address, 2).clocks)).toEqual([2, 6, 6]);
    expect(rig.cycle(0x60000, 2, 0).ok).toBe(false);
    expect(rig.chip.lastBusError?.reason).toBe('write to CS0, which is write-protected');
    expect(rig.cycle(0xffe800, 1)).toMatchObject({ ok: false, clocks: 16 });
    expect(rig.warnings).toEqual([]);
    expect(rig.fact('sim40', 'CS0')).toBe('0x00060000-0x0007ffff, 16-bit, 6 clocks, write-protected');
  });

  it('match function codes as in section 4.3.4.3', () => {
    const rig = manualSystem();
    rig.set('sim40', { CS0BA: 0, CS3AM: 0x0003ff49, CS3BA: 0x00040013 });
    const answered = Array.from({ length: 16 }, (_, fc) => fc).filter(
      (fc) => rig.cycle(0x7fffe, 2, 0, fc).ok,
    );
    expect([answered, rig.cycle(0x40000, 2).clocks]).toEqual([[1, 5], 5]);
  });

  it('answer CPU space unless NCS is set', () => {
    const rig = manualSystem();
    expect(rig.cycle(0, 2, undefined, CPU_SPACE).ok).toBe(true);
    rig.set('sim40', { CS1BA: 7, CS3BA: 3 });
    expect(rig.cycle(0, 2, undefined, CPU_SPACE).ok).toBe(false);
  });

  it('repeat a memory through their range and through holes in the mask', () => {
    const rig = new Rig({ memory: [ROM, SRAM] });
    rig.set('sim40', { CS0AM: 0x0001fffd, CS0BA: 0x00060009, CS1AM: 0xff03fff1, CS1BA: 1 });
    rig.cycle(0x1234, 2, 0xbeef);
    expect([0x31234, 0x7f011234].map((address) => rig.cycle(address, 2).value)).toEqual([0xbeef, 0xbeef]);
    expect(rig.cycle(0x41234, 2).ok).toBe(false);
  });

  it('end cycles for a peripheral that the board file leaves out', () => {
    const rig = new Rig();
    rig.set('sim40', { CS0BA: 1, CS2AM: 0xfa, CS2BA: 0x800001 });
    expect(rig.cycle(0x800000, 2)).toEqual({ ok: true, value: 0xffff, clocks: 10 });
    expect(rig.warningKeys).toEqual(['empty-chip-select:CS2']);
  });

  it('reach no memory once FIRQ has taken their pins', () => {
    const rig = manualSystem();
    rig.set('sim40', { MCR: 0x100f });
    expect(rig.cycle(0, 2)).toEqual({ ok: true, value: 0xffff, clocks: 2 });
  });

  it('keep the map bounded when a mask has many holes', () => {
    const rig = manualSystem();
    rig.set('sim40', { CS1AM: 0xfffffef1, CS1BA: 1 });
    expect(rig.chip.memoryMap().at(-1)?.kind).toBe('mixed');
  });
});

describe('bus cycles', () => {
  it('move a long from an 8-bit port with one wait state in 16 clocks', () => {
    const rig = new Rig({ memory: [{ ...ROM, width: 8 }] });
    expect(rig.cycle(0, 4)).toEqual({ ok: true, value: STACK, clocks: 20 });
    rig.set('sim40', { CS0AM: 0x0001fff6, CS0BA: 0x00060009 });
    const log: BusCycle[] = [];
    rig.chip.onBusCycle((cycle) => log.push(cycle));
    expect(rig.cycle(0x60000, 4)).toEqual({ ok: true, value: STACK, clocks: 16 });
    expect(log.map(({ address, remaining, value }) => [address, remaining, value])).toEqual([
      [0x60000, 4, 0],
      [0x60001, 3, 0],
      [0x60002, 2, 0x40],
      [0x60003, 1, 0],
    ]);
    expect(rig.warnings).toEqual([]);
  });

  it('warn of a port size that is not the memory’s', () => {
    const rig = new Rig({ memory: [{ ...ROM, width: 8 }] });
    rig.set('sim40', { CS0AM: 0x0001fff1, CS0BA: 0x00060009 });
    rig.cycle(0x60000, 2);
    expect(rig.warningKeys).toEqual(['port-size:boot']);
  });

  it.each([
    [0x04, 64],
    [0x05, 32],
    [0x06, 16],
    [0x07, 8],
  ])('time out by SYPCR %i after %i clocks', (SYPCR, clocks) => {
    const rig = new Rig({ memory: [RAM, { type: 'ram', size: '1K', base: 0x100000, waitStates: 20 }] });
    rig.set('sim40', { SYPCR });
    expect(rig.cycle(0x800000, 2)).toMatchObject({ ok: false, clocks });
    expect(rig.cycle(0x100000, 2)).toMatchObject(
      clocks > 23 ? { ok: true, clocks: 23 } : { ok: false, clocks },
    );
    expect(rig.warnings).toEqual([]);
  });

  it('take two clocks on the default board, which does not answer CPU space or beyond 16 MiB', () => {
    const rig = new Rig('default');
    expect(rig.cycle(0xfffffe, 2)).toMatchObject({ ok: true, clocks: 2 });
    expect([rig.cycle(0x1000000, 2).ok, rig.cycle(0, 2, undefined, CPU_SPACE).ok]).toEqual([false, false]);
    expect(rig.warningKeys).toEqual(['would-hang:memory', 'would-hang:cpu-space']);
    rig.execute([0x4849]);
    rig.wait(300);
    expect(rig.taken).toEqual([4]);
  });

  it('repeat every 16 MiB with 24 address lines', () => {
    const rig = new Rig({ addressBits: 24 });
    rig.cycle(0xff003000, 4, 0x11223344);
    expect(rig.cycle(0x3000, 4).value).toBe(0x11223344);
  });

  it('leave ROM as it is', () => {
    const rig = new Rig({ memory: [ROM] });
    expect(rig.cycle(0, 4, 0).ok).toBe(true);
    expect([rig.cycle(0, 4).value, rig.cycle(0x1fffe, 2).value]).toEqual([STACK, 0xffff]);
    expect(rig.warningKeys).toEqual(['rom-write:boot']);
  });

  it('reach memory that board logic decodes during global CS0, but take the reset vector from ROM', () => {
    const rig = new Rig({ memory: [ROM, RAM, { type: 'ram', size: '4K', base: 0x10000000 }] });
    expect([rig.cycle(0, 4).value, rig.cycle(0x10000000, 4).value]).toEqual([STACK, 0]);
    rig.set('sim40', { CS0AM: 0x0001fffd, CS0BA: 0x00060009 });
    expect(rig.cycle(0, 4)).toEqual({ ok: true, value: 0, clocks: 4 });
  });
});

describe("a debugger's view", () => {
  const board = () => new Rig({ memory: [ROM, SRAM] });

  it('shows the boot ROM everywhere after reset, until something is loaded at a base', () => {
    const { chip } = board();
    expect(chip.peek(0, 4)).toEqual(longs(STACK));
    expect(chip.poke(0x5000, ascii('data'))).toBe(true);
    chip.reset('external');
    expect(chip.peek(0x4ffe, 8)).toEqual(ascii('\xff\xffdata\xff\xff'));
    expect(chip.peek(0x65000, 4)).toEqual(longs(0xffffffff));
    expect(chip.peekLong(0x5000, SUPERVISOR_PROGRAM)).toBe(0xffffffff);
    expect([chip.awaitsChipSelect(0x5000), chip.awaitsChipSelect(0x65000)]).toEqual([true, false]);
  });

  it('can program the chip selects for the bases, after which the CPU sees what was loaded', () => {
    const rig = board();
    rig.chip.poke(0x5000, longs(0x12345678));
    rig.chip.selectMemories();
    expect([rig.cycle(0x5000, 4).value, rig.cycle(0x60000, 4, undefined, USER_PROGRAM).value]).toEqual([
      0x12345678,
      STACK,
    ]);
    rig.chip.reset('external');
    expect(rig.chip.peek(0x5000, 4)).toEqual(longs(0xffffffff));
  });

  it('refuses what lies outside every memory, and then writes nothing', () => {
    const { chip } = board();
    expect(chip.pokeable(0x7fffe, 4)).toBe(2);
    expect([chip.poke(0x7fffe, ascii('over')), chip.poke(0x200000, ascii('far'))]).toEqual([false, false]);
    expect(chip.peek(0x7fffe, 2)).toEqual(ascii('\xff\xff'));
  });

  it('finds a memory that only some function codes select, and stops where memory ends', () => {
    const rig = board();
    rig.set('sim40', {
      CS0AM: 0x0001fffd,
      CS0BA: 0x00060009,
      CS1AM: 0x0000ff01,
      CS1BA: 0x00200001 | (USER_DATA << 4),
    });
    rig.cycle(0x20fffe, 2, 0x4142, USER_DATA);
    expect(rig.chip.peek(0x20fffe, 16)).toEqual(ascii('AB'));
    expect(rig.chip.peek(0xfffffffe, 16)).toHaveLength(2);
  });

  it('reads registers without their side effects', () => {
    const rig = new Rig();
    rig.set('serial', { MR1A: 0x13, CSRA: 0xbb, CRA: 0x05 });
    rig.set('timer1', { CR: 0x8204, PREL1: 100 });
    rig.chip.serial.a.send(ascii('x'));
    rig.waitSeconds(0.01);
    const before = rig.chip.save();
    expect(rig.chip.peek(0xfffff000, 0x1000)[0x713]).toBe(0x78);
    for (const view of rig.chip.modules) {
      view.facts();
      view.table.registers.forEach(view.value);
    }
    expect(rig.chip.save()).toEqual(before);
  });
});
