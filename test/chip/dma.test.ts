import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { BusCycle } from '../../src/chip/bus/cycle.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { ascii, Rig, words } from './rig.ts';

const TEXT = 'The quick brown fox jumps over the lazy dog';
const COPY = { MCR: 0x0334, INTR: 0x0742, CSR: 0x7c, FCR: 0xdd, SAR: 0x6000, DAR: 0x8000 };

/** A rig whose CPU sleeps with interrupts open, and has text at 0x6000 and 0x10000. */
function dma(board?: object) {
  const rig = new Rig(board);
  rig.chip.poke(0x6000, ascii(TEXT));
  rig.chip.poke(0x10000, ascii(TEXT));
  rig.setMask(0);
  const log: BusCycle[] = [];
  return {
    rig,
    log,
    logCycles: () => rig.chip.onBusCycle((cycle) => cycle.master !== 'cpu' && log.push(cycle)),
    finals: () => ['SAR', 'DAR', 'BTC', 'CCR', 'CSR'].map((name) => rig.get(`dma1.${name}`)),
    text: (address: number, length: number) => Buffer.from(rig.chip.peek(address, length)).toString('latin1'),
  };
}

describe("the manual's DMA examples", () => {
  it('1: single-address burst reads to a device', () => {
    const { rig, finals } = dma();
    const taken: unknown[] = [];
    rig.chip.attach({
      name: 'sink',
      dmaAcknowledge: (_, value, port) => void taken.push([value, port.level('DACK1'), port.level('DONE1')]),
    });
    rig.set('dma1', { MCR: 0x1271, CSR: 0x7c, FCR: 0x99, SAR: 0x10000, BTC: 0xc, CCR: 0x1823 });
    rig.wait(100);
    expect(taken).toEqual([]);
    rig.chip.drivePin('DREQ1', 0);
    rig.wait(12);
    expect(finals()).toEqual([0x1000c, 0, 0, 0x1822, 0xc0]);
    expect(taken).toEqual([
      [0x54686520, 0, 1],
      [0x71756963, 0, 1],
      [0x6b206272, 0, 0],
    ]);
  });

  it('2: memory to memory, in four clocks a word', () => {
    const { rig, finals, text } = dma();
    rig.set('dma1', { ...COPY, BTC: 0xe, CCR: 0x0e8d });
    expect(rig.until(() => rig.get('dma1.CSR') !== 0)).toBe(28);
    expect(finals()).toEqual([0x600e, 0x800e, 0, 0x0e8c, 0xc0]);
    expect([text(0x8000, 15), rig.pending()]).toEqual(['The quick brow\0', []]);
  });

  it('3: block fill', () => {
    const { rig, finals, text } = dma();
    rig.set('dma1', { ...COPY, BTC: 0x64, CCR: 0x068d });
    rig.wait(1000);
    expect([finals(), text(0x8000, 100)]).toEqual([[0x6000, 0x8064, 0, 0x068c, 0xc0], 'Th'.repeat(50)]);
  });

  it('4: cycle steal with packing', () => {
    const { rig, finals, text } = dma();
    const dack = rig.trace('DACK1');
    rig.set('dma1', { MCR: 0x00c8, FCR: 0xdd, SAR: 0x6001, DAR: 0x10000, BTC: 0x14, CCR: 0x1db1 });
    rig.pulse('DREQ1', 100);
    expect([rig.get('dma1.BTC'), dack.length]).toEqual([0x12, 4]);
    for (let n = 0; n < 12; n++) rig.pulse('DREQ1', 10);
    expect([finals(), text(0x10000, 20)]).toEqual([[0x6015, 0x10014, 0, 0x1db0, 0xc0], TEXT.slice(1, 21)]);
  });
});

describe('a DMA channel', () => {
  const CODES = { 1: 1, 2: 2, 4: 0 } as const;
  const SIZES = [1, 2, 4] as const;

  it.each(SIZES.flatMap((from) => SIZES.map((to) => [from, to] as const)))(
    'packs %i bytes into %i',
    (from, to) => {
      const { rig, text } = dma();
      const operands: number[] = [];
      rig.chip.cpu.probe = { access: (_, size, write) => operands.push(write ? -size : size) };
      rig.set('dma2', { ...COPY, BTC: 8, CCR: 0x0c0d | (CODES[from] << 8) | (CODES[to] << 6) });
      rig.wait(100);
      const unit = Math.max(from, to);
      const request = [...Array(unit / from).fill(from), ...Array(unit / to).fill(-to)];
      expect([operands, text(0x8000, 8)]).toEqual([
        Array(8 / unit)
          .fill(request)
          .flat(),
        'The quic',
      ]);
    },
  );

  it.each([
    ['BTC is 0', { BTC: 0, CCR: 0x0e8d }],
    ['not a multiple', { BTC: 6, CCR: 0x0e0d }],
    ['SAR is odd', { SAR: 0x6001, BTC: 4, CCR: 0x0e8d }],
    ['DAR is odd', { DAR: 0x8001, BTC: 4, CCR: 0x0d8d }],
    ['not a size', { BTC: 4, CCR: 0x0f8d }],
    ['need external requests', { BTC: 4, CCR: 0x0e8f }],
  ])('stops with CONF if %s', (problem, registers) => {
    const { rig } = dma();
    rig.set('dma1', { ...COPY, ...registers });
    expect([rig.get('dma1.CSR'), rig.get('dma1.CCR') & 1]).toEqual([0x88, 0]);
    expect(rig.warnings[0].message).toContain(problem);
  });

  it.each([
    [{ SAR: 0x3fffc }, [0x40000, 0x8004, 4, 0x2e8c, 0xa0]],
    [{ DAR: 0x3fffc }, [0x6006, 0x40000, 4, 0x2e8c, 0x90]],
  ])('stops at a bus error with %o, and interrupts', (addresses, expected) => {
    const { rig, finals } = dma();
    rig.set('dma1', { ...COPY, ...addresses, BTC: 8, CCR: 0x2e8d });
    rig.wait(300);
    expect([finals(), rig.taken, rig.chip.lastBusError?.master]).toEqual([expected, [0x42], 'dma1']);
  });

  it('cannot start until its flags are cleared', () => {
    const { rig } = dma();
    rig.set('dma1', { ...COPY, INTR: 0x0242, BTC: 2, CCR: 0x4e8d });
    rig.wait(200);
    rig.set('dma1', { BTC: 2, CCR: 0x4e8d });
    expect([rig.get('dma1.CCR'), rig.pending()]).toEqual([0x4e8c, ['dma1']]);
    rig.set('dma1', { CSR: 0x40, CCR: 0x4e8d });
    expect([rig.get('dma1.CCR'), rig.pending()]).toEqual([0x4e8d, []]);
  });

  it('waits while the interrupt mask is above ISM, and says so', () => {
    const { rig } = dma();
    rig.setMask(4);
    rig.set('dma1', { ...COPY, BTC: 8, CCR: 0x0e8d });
    rig.wait(1000);
    expect([rig.get('dma1.BTC'), rig.chip.idle, rig.warningKeys]).toEqual([8, true, ['dma-held-off:dma1']]);
    rig.setMask(3);
    expect(rig.get('dma1.BTC')).toBe(0);
  });

  it.each([
    [0x0334, [0x40]],
    [0x0434, []],
  ])('with MCR %i yields only to an interrupt above ISM', (MCR, taken) => {
    const { rig } = dma();
    rig.set('sim40', { PICR: 0x0440, PITR: 1 });
    rig.set('dma1', { ...COPY, MCR, BTC: 0x4000, CCR: 0x0e8d });
    rig.wait(2000);
    expect(rig.taken).toEqual(taken);
  });

  it.each([0, 1, 2, 3])('shares the bus with the CPU as BB %i says', (bb) => {
    const { rig } = dma();
    // addq.l #1,d0; bra back
    rig.execute([0x5280, 0x60fc]);
    rig.set('dma1', { ...COPY, BTC: 0x10000, CCR: 0x0281 | (bb << 2) });
    rig.wait(10 * 1024);
    const busy = 2 * (0x10000 - rig.get('dma1.BTC'));
    expect(Math.abs(busy - 2560 * (bb + 1))).toBeLessThan(100);
    expect(rig.chip.cpu.getRegister(0) > 0).toBe(bb < 3);
  });

  it.each([
    [0x0334, 'dma1'],
    [0x0344, 'dma2'],
  ])('goes first by MAID, with channel 2 at MCR %i', (MCR, first) => {
    const { rig, log, logCycles } = dma();
    logCycles();
    rig.set('dma1', { ...COPY, BTC: 4, CCR: 0x0e8d });
    rig.set('dma2', { ...COPY, MCR, BTC: 4, CCR: 0x0e8d });
    rig.wait(100);
    expect(log.slice(0, 4).map(({ master, fc }) => [master, fc])).toEqual(Array(4).fill([first, 13]));
  });

  it('shares STP, FRZ and IARB with the other', () => {
    const { rig } = dma();
    rig.set('dma2', { MCR: 0x4725 });
    expect(rig.get('dma1.MCR')).toBe(0x4085);
    rig.set('dma2', { FCR: 0xdd, BTC: 8, CCR: 0x028d });
    rig.chip.runFrozen(100);
    expect(rig.get('dma2.BTC')).toBe(8);
    rig.set('dma1', { MCR: 0 });
    rig.chip.runFrozen(100);
    expect(rig.get('dma2.BTC')).toBe(0);
  });

  it('ends a block early when a device pulls DONE', () => {
    const { rig, finals, text } = dma();
    let byte = 0x61;
    rig.chip.attach({
      name: 'source',
      reset: (port) => port.drive('DREQ1', 0),
      dmaAcknowledge(_, __, port) {
        if (byte === 0x63) port.drive('DONE1', 0);
        return byte++;
      },
    });
    rig.set('dma1', { ...COPY, BTC: 10, CCR: 0x0463 });
    rig.wait(100);
    expect([finals(), text(0x8000, 4)]).toEqual([[0x6000, 0x8003, 7, 0x0462, 0xc0], 'abc\0']);
  });

  it('sets BRKP when BKPT is asserted in its cycle', () => {
    const { rig } = dma();
    rig.chip.attach({ name: 'trap', base: 0x800000, size: 2, write: (_, __, port) => port.drive('BKPT', 0) });
    rig.set('dma1', { ...COPY, DAR: 0x800000, BTC: 8, CCR: 0x0a8d });
    rig.wait(5);
    expect([rig.get('dma1.CSR'), rig.get('dma1.BTC')]).toEqual([0x84, 6]);
  });

  it('stops after the operand that hits a watchpoint', () => {
    const { rig } = dma();
    const { cpu } = rig.chip;
    cpu.probe = {
      access: (address, _, write, __, master) =>
        write && address === 0x8004 && master === 'dma1' && cpu.halt(),
    };
    rig.set('dma1', { ...COPY, BTC: 0xe, CCR: 0x0e8d });
    rig.wait(1000);
    expect([cpu.frozen, rig.get('dma1.DAR'), rig.chip.peek(0x8004, 4)]).toEqual([
      'halt',
      0x8006,
      words(0x7175, 0),
    ]);
  });

  it('copies memory in bulk exactly as it does cycle by cycle', () => {
    const memory = [
      { type: 'ram', size: '128K', base: 0 },
      { type: 'ram', size: 512, base: 0x20000, width: 8, waitStates: 2 },
      { type: 'rom', size: 256, base: 0x20200 },
    ];
    const address = fc.constantFrom(0x6000, 0x6002, 0x1ff02, 0x20000, 0x201c0);
    const control = fc.nat(0xfff).map((bits) => (bits & 0xfcc) | 1);
    fc.assert(
      fc.property(address, address, control, fc.nat(3000), (SAR, DAR, CCR, clocks) => {
        const [bulk, logged] = [false, true].map((logs) => {
          const { rig, logCycles, text } = dma({ memory });
          const accesses: string[] = [];
          if (logs) logCycles();
          rig.chip.cpu.probe = { access: (...access) => accesses.push(`${rig.clock} ${access}`) };
          rig.set('dma1', { ...COPY, SAR, DAR, BTC: 800, CCR });
          rig.wait(clocks);
          return [rig.chip.save(), text(DAR, 800), accesses.join()];
        });
        expect(bulk).toEqual(logged);
      }),
      fuzzOptions(40),
    );
  });

  it('serves serial channel A both ways over wires', () => {
    const wires = [
      { from: 'TxRDYA', to: 'DREQ1' },
      { from: 'RxRDYA', to: 'DREQ2' },
    ];
    const { rig, text } = dma({ wires });
    rig.set('serial', { MR1A: 0x13, MR2A: 7, CSRA: 0xbb, OPCR: 0x50, CRA: 5 });
    rig.set('dma1', { ...COPY, DAR: 0xfffff713, BTC: TEXT.length, CCR: 0x0961 });
    rig.set('dma2', { ...COPY, SAR: 0xfffff713, BTC: 5, CCR: 0x1561 });
    rig.chip.serial.a.send(ascii('hello'));
    rig.waitSeconds(0.1);
    expect([rig.output.a, text(0x8000, 5), rig.warnings]).toEqual([TEXT, 'hello', []]);
  });
});
