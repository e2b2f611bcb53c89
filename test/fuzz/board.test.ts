import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { buildChip } from '../../src/board/board.ts';
import { describeBoard } from '../../src/board/describe.ts';
import { readBoardFile } from '../../src/board/file.ts';
import { parseNumber } from '../../src/board/numbers.ts';
import { ALL_PIN_NAMES } from '../../src/chip/pins.ts';
import { UserError } from '../../src/errors.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { scratchFolder } from '../support/server.ts';

function unlessRefused<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    expect(error.message.length).toBeLessThan(3000);
    return undefined;
  }
}

const mostly = <T>(good: fc.Arbitrary<T>) =>
  fc.oneof({ arbitrary: good, weight: 40 }, { arbitrary: fc.anything(), weight: 1 });
const pin = mostly(fc.constantFrom(...ALL_PIN_NAMES));

const memory = fc.record(
  {
    type: mostly(fc.constantFrom('ram', 'rom', 'flash')),
    size: mostly(fc.constantFrom(8, 24, '4K', '96K', '0x20000')),
    base: mostly(fc.constantFrom(0, 8, '0x20000', '$60000', 0xfffe0000, 0xfffffff8)),
    chipSelect: mostly(fc.nat(3)),
    width: mostly(fc.constantFrom(8, 16)),
    waitStates: mostly(fc.nat(100)),
  },
  { requiredKeys: ['type', 'size', 'base'] },
);

const description = fc.record(
  {
    memory: mostly(fc.array(memory, { minLength: 1, maxLength: 3 })),
    clock: mostly(
      fc.record({ mode: fc.constantFrom('crystal', 'external'), hz: fc.constantFrom(1000, '25 kHz', 1e8) }),
    ),
    addressBits: mostly(fc.integer({ min: 16, max: 32 })),
    wires: mostly(fc.array(fc.record({ from: pin, to: pin }), { maxLength: 4 })),
    pins: mostly(fc.dictionary(fc.constantFrom(...ALL_PIN_NAMES), fc.nat(1), { maxKeys: 3 })),
  },
  { requiredKeys: ['memory'] },
);

it('any description is refused, or makes a chip that runs and maps every address', () => {
  let built = 0;
  fc.assert(
    fc.property(description, (input) => {
      const board = unlessRefused(() => describeBoard(input));
      if (!board) return;
      const chip = buildChip(board, { translate: false });
      chip.reset('power', false);
      chip.run(2000);
      chip.selectMemories();
      expect(chip.memoryMap().reduce((total, { size }) => total + size, 0)).toBe(2 ** 32);
      built++;
    }),
    fuzzOptions(150),
  );
  expect(built).toBeGreaterThan(10);
});

it('a damaged file is read or refused', () => {
  const path = join(scratchFolder(), 'board.json');
  const clean = Buffer.from('{"clock":{"hz":32768},/**/"memory":[{"type":"ram","size":"64K","base":0x0},]}');
  fc.assert(
    fc.property(fc.nat(clean.length), fc.nat(4), fc.uint8Array({ maxLength: 6 }), (at, cut, bytes) => {
      writeFileSync(path, Buffer.concat([clean.subarray(0, at), bytes, clean.subarray(at + cut)]));
      unlessRefused(() => readBoardFile(path));
    }),
    fuzzOptions(),
  );
});

it('every spelling of a number reads back', () => {
  fc.assert(
    fc.property(fc.nat(), (n) => {
      const spellings = [`${n}`, `0x${n.toString(16)}`, `$${n.toString(16).toUpperCase()}`];
      expect([...spellings.map(parseNumber), parseNumber(`${n}K`) / 1024]).toEqual([n, n, n, n]);
    }),
    fuzzOptions(),
  );
});
