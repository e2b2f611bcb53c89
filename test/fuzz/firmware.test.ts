/** Random bytes as firmware, and random values in every module register, from the CPU and from outside. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Chip } from '../../src/chip/chip.ts';
import { PIN_NAMES } from '../../src/chip/pins.ts';
import { MODULE_TABLES } from '../../src/chip/tables.ts';
import { longs, MODULES, Rig, STACK, words } from '../chip/rig.ts';
import { fuzzOptions } from '../support/fuzz.ts';

const BOARD = {
  memory: [
    { type: 'ram', size: '32K', base: 0 },
    { type: 'ram', size: '4K', chipSelect: 1, width: 8 },
  ],
  serial: { sclkHz: 1_843_200 },
  timers: { tin2Hz: 3_000_000 },
  wires: [
    { from: 'TxDB', to: 'RxDA' },
    { from: 'TxRDYA', to: 'DREQ1' },
    { from: 'TOUT2', to: 'DREQ2' },
    { from: 'DACK2', to: 'TGATE1' },
    { from: 'RTSA', to: 'CTSB' },
    { from: 'PA0', to: 'IRQ3' },
  ],
};

const REGISTERS = MODULE_TABLES.flatMap((table) =>
  table.registers
    .filter(({ access, readChanges }) => access !== 'read-only' || readChanges)
    .map(({ offset, size }) => ({ address: MODULES + table.offset + offset, size })),
);

/** Uniform values would seldom start anything, so many are small or are known to. */
const value = fc.oneof(
  fc.nat(0xffff),
  fc.nat(16),
  fc.integer().map((n) => n >>> 0),
  fc.constantFrom(0x05, 0xff, 0x50, 0x0340, 0x0701, 0xf205, 0xc30a, 0x4e85, 0x0d71, 0x0961, 0xc0, 0x3000),
);
const poke = fc.record({ register: fc.constantFrom(...REGISTERS), value });

const step = fc.oneof(
  { weight: 12, arbitrary: poke },
  { weight: 2, arbitrary: fc.record({ read: fc.constantFrom(...REGISTERS) }) },
  { weight: 4, arbitrary: fc.record({ clocks: fc.nat(3000) }) },
  { weight: 1, arbitrary: fc.record({ frozen: fc.nat(500) }) },
  { weight: 1, arbitrary: fc.record({ input: fc.uint8Array({ maxLength: 6 }) }) },
  { weight: 2, arbitrary: fc.record({ pin: fc.constantFrom(...PIN_NAMES), level: fc.constantFrom(0, 1) }) },
);

/** Sets every module going, so that random changes meet work in hand. */
function busyRig(): Rig {
  const rig = new Rig(BOARD);
  rig.set('serial', {
    MCR: 2,
    MR1A: 0x13,
    MR1B: 0x13,
    CSRA: 0xff,
    CSRB: 0xff,
    OPCR: 0x53,
    CRA: 5,
    CRB: 5,
    TBB: 0x55,
  });
  rig.set('timer1', { MCR: 3, IR: 0x0241, PREL1: 200, CR: 0x8205 });
  rig.set('timer2', { MCR: 4, PREL1: 20, CR: 0x8305 });
  rig.set('dma1', { MCR: 0x0705, FCR: 0xdd, DAR: MODULES + 0x713, BTC: 999, CCR: 0x0961 });
  rig.set('dma2', { MCR: 0x0705, FCR: 0xdd, DAR: 0x5000, BTC: 998, CCR: 0x0eb1 });
  rig.set('sim40', { PICR: 0x0140, PITR: 1 });
  rig.execute([], 0);
  return rig;
}

function runTo(chip: Chip, until: number, slice = Infinity) {
  while (chip.cpu.clock < until) {
    if (chip.cpu.frozen) chip.cpu.resume();
    chip.run(Math.min(until, chip.cpu.clock + slice));
  }
}

function perform(chip: Chip, action: typeof step extends fc.Arbitrary<infer T> ? T : never, slice?: number) {
  chip.mbar = MODULES | 0x101;
  if ('register' in action) chip.transfer({ ...action.register, fc: 5, value: action.value });
  else if ('read' in action) chip.transfer({ ...action.read, fc: 5 });
  else if ('clocks' in action) runTo(chip, chip.cpu.clock + action.clocks, slice);
  else if ('frozen' in action) chip.runFrozen(action.frozen);
  else if ('input' in action) chip.serial.b.send(action.input);
  else {
    chip.drivePin(action.pin, action.level);
    runTo(chip, chip.cpu.clock + 40, slice);
    chip.drivePin(action.pin, null);
  }
}

function inspect(chip: Chip) {
  chip.peek(MODULES + 0x600, 0x1c0);
  for (const view of chip.modules) view.facts();
  return [chip.idle, chip.nextEvent, chip.pendingInterrupts()];
}

it('whatever is done to the registers and pins, slices, watchers and restores change nothing', () => {
  fc.assert(
    fc.property(
      fc.array(step, { minLength: 40, maxLength: 120 }),
      fc.integer({ min: 1, max: 300 }),
      (steps, slice) => {
        const [plain, pestered] = [busyRig().chip, busyRig().chip];
        for (const pin of PIN_NAMES) pestered.onPin(pin, () => {});
        pestered.onBusCycle(() => {});
        for (const action of steps) {
          perform(plain, action);
          perform(pestered, action, slice);
          inspect(pestered);
          const state = JSON.stringify(pestered.save());
          if (state !== JSON.stringify(plain.save())) expect(pestered.save()).toEqual(plain.save());
          expect(state.length).toBeLessThan(10_000);
          pestered.restore(JSON.parse(state));
        }
      },
    ),
    fuzzOptions(20),
  );
});

it('random firmware runs for as long as it is asked to', () => {
  const moveToRegister = poke.map(({ register: { address, size }, value }) =>
    size === 4
      ? [0x21fc, value >>> 16, value & 0xffff, address]
      : [size === 1 ? 0x11fc : 0x31fc, value & 0xffff, address],
  );
  const code = fc.array(fc.oneof(moveToRegister, fc.array(fc.nat(0xffff), { minLength: 1, maxLength: 3 })), {
    minLength: 100,
    maxLength: 300,
  });
  fc.assert(
    fc.property(code, fc.array(fc.nat(300), { minLength: 254, maxLength: 254 }), (pieces, handlers) => {
      const { chip } = busyRig();
      chip.poke(0, longs(STACK, 0x1000, ...handlers.map((n) => 0x1000 + 2 * n)));
      chip.poke(0x1000, words(...pieces.flat().map((word) => word & 0xffff)));
      for (const start of handlers.slice(0, 12)) {
        chip.mbar = MODULES | 1;
        chip.cpu.setRegister('sr', 0x2000);
        chip.cpu.setRegister('ssp', STACK);
        chip.cpu.setRegister('pc', 0x1000 + 2 * start);
        const until = chip.cpu.clock + 5000;
        runTo(chip, until);
        // A reset is the longest thing that cannot be cut short.
        expect(chip.cpu.clock - until).toBeLessThan(100_000);
        expect(Number.isInteger(chip.cpu.clock) && Number.isFinite(chip.seconds)).toBe(true);
        inspect(chip);
      }
      expect(JSON.stringify(chip.save()).length).toBeLessThan(10_000);
    }),
    fuzzOptions(20),
  );
});
