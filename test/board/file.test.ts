import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { buildChip, loadBoard } from '../../src/board/board.ts';
import { describeBoard } from '../../src/board/describe.ts';
import { parseFrequency, parseNumber } from '../../src/board/numbers.ts';
import { BOARD_SCHEMA } from '../../src/board/schema.ts';
import { UserError } from '../../src/errors.ts';
import { createMachine } from '../../src/index.ts';
import { runCommand, scratchFolder } from '../support/server.ts';
import { ROOT } from '../support/toolchain.ts';

const EXAMPLES = join(ROOT, 'examples', 'boards');
const RAM = { type: 'ram', size: '64K', base: 0 };
const CLEAN = '{\n  "memory": [{ "name": "mémoire", "type": "ram", "size": "64K", "base": "0x1000" }]\n}\n';

function load(contents: string | Uint8Array, others: Record<string, string | Uint8Array> = {}) {
  const folder = scratchFolder();
  for (const [name, data] of Object.entries({ 'board.json': contents, ...others }))
    writeFileSync(join(folder, name), data);
  return loadBoard(join(folder, 'board.json'));
}

describe('numbers', () => {
  it.each(['262144', '0x40000', '0X4_0000', '$40000', '256K', '256 kB', '256KiB', '0.25M'])(
    'reads %s',
    (text) => {
      expect(parseNumber(text)).toBe(0x40000);
    },
  );

  it.each(['', '040000', '40000h', '0x', '-1', '1e3', '1.000', '64,000', '4 Mbit'])(
    'refuses "%s"',
    (text) => {
      expect(parseNumber(text)).toBeNaN();
    },
  );

  it("may be text for a pin's level too", () => {
    const { pins } = describeBoard({ memory: [RAM], pins: { PA0: '0', PA1: '1' } }).config;
    expect(pins).toMatchObject({ PA0: 0, PA1: 1 });
  });

  it('reads frequencies in decimal units', () => {
    expect(['1.8432 MHz', '32.768kHz', '32K'].map(parseFrequency)).toEqual([1_843_200, 32_768, 32_768]);
  });
});

describe('a board file', () => {
  it.each([
    ['plain', CLEAN],
    ['with a byte-order mark', `\ufeff${CLEAN}`],
    ['in UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['in Latin-1', Buffer.from(CLEAN, 'latin1')],
    ['with CRLF and ^Z', `${CLEAN.replaceAll('\n', '\r\n')}\x1a`],
    ['with comments and trailing commas', `// mine\r${CLEAN.replace('}]', ', /* more */ },],')}`],
    ['with a bare hexadecimal number', CLEAN.replace('"0x1000"', '0x1000')],
  ])('loads %s', async (_, contents) => {
    const { config } = await load(contents);
    expect(config.memory).toEqual([{ name: 'mémoire', type: 'ram', size: 65536, width: 16, base: 0x1000 }]);
    expect(config.clock).toEqual({ mode: 'crystal', hz: 32768 });
  });

  it.each([
    ['', /board\.json is empty/],
    ['{\r\n"memory": []\r\n"clock": {}}', /board\.json:3:1: this is not JSON.*missing comma/],
    ['{ “memory”: [] }', /Use plain " quotes/],
    [' '.repeat(2 << 20), /larger than the limit of 1 MiB/],
    [`{ "memory": ${'['.repeat(50_000)}${']'.repeat(50_000)} }`, /memory\[0\] is a list/],
    [
      '{ "memory": [{ "type": "rom", "size": 8, "base": 0, "image": "roms\\boot.bin" }] }',
      /Separate folders with/,
    ],
    [
      '{ "memory": [{ "type": "rom", "size": 8, "base": 0, "image": "no.bin" }] }',
      /memory\[0\]\.image: Cannot read/,
    ],
  ])('that is broken says why: %#', async (contents, message) => {
    await expect(load(contents)).rejects.toThrow(message);
  });

  it('that is missing names the presets', async () => {
    await expect(loadBoard('defualt')).rejects.toThrow(
      'there is no such file, and the presets are default and manual',
    );
  });

  it.each([
    [{ memory: undefined }, 'memory is missing; it must be a list such as'],
    [{ memory: [] }, 'memory is empty'],
    [{ memory: [{ ...RAM, type: 'sram' }] }, 'memory[0].type is "sram"; it must be "ram", "rom" or "flash"'],
    [{ memory: [{ ...RAM, size: '64Q' }] }, 'memory[0].size is "64Q"; it must be a multiple of 8 bytes'],
    [
      { memory: [{ ...RAM, chipselect: 1 }] },
      'memory[0] has no field "chipselect"; use "name", "type", "size", "chipSelect"',
    ],
    [
      { memory: [{ ...RAM, chipSelect: 4 }] },
      'memory[0].chipSelect is 4; it must be a whole number from 0 to 3',
    ],
    [{ memory: [{ ...RAM, width: 32 }] }, 'memory[0].width is 32; it must be 8 or 16'],
    [{ memory: [{ ...RAM, base: undefined }] }, 'memory[0] needs a "chipSelect", or a "base"'],
    [{ memory: [{ ...RAM, chipSelect: 1, base: 0x8000 }] }, 'only at a multiple of 0x10000'],
    [{ memory: [RAM, { ...RAM, base: 0xfff8 }] }, 'memory[1] overlaps "ram0"'],
    [{ memory: [RAM, { ...RAM, base: 0x1000000 }], addressBits: 24 }, 'memory[1] overlaps "ram0"'],
    [{ memory: [{ ...RAM, base: 0xffff8000 }] }, 'memory[0] runs past 0xffffffff'],
    [
      { memory: [0, 1].map(() => ({ ...RAM, chipSelect: 0 })) },
      'memory[1].chipSelect is 0, which "ram0" already has',
    ],
    [{ memory: [0, 1].map((chipSelect) => ({ ...RAM, size: '1G', chipSelect })) }, 'more than 1G'],
    [{ clock: { mode: 'external' } }, 'clock.hz is missing'],
    [{ clock: { hz: 16e6 } }, 'for an oscillator add "mode": "external"'],
    [{ clock: { mode: 'external', hz: 16 } }, 'clock.hz is 16; it must be a frequency'],
    [{ pins: { PA8: 0 } }, 'the name of a pin, such as "PA0"'],
    [{ pins: { PA0: 'low' } }, 'pins.PA0 is "low"; it must be 0 or 1'],
    [{ wires: [{ from: 'PB3', to: 'IRQ3' }] }, 'wires[0] joins PB3 to itself'],
  ])('with a mistake names the field and the cure: %#', (fields, message) => {
    const check = () => describeBoard({ memory: [RAM], ...fields });
    expect(check).toThrow(UserError);
    expect(check).toThrow(message);
  });
});

describe("a memory's image", () => {
  const rom = (more = '') =>
    `{ "memory": [{ "type": "rom", "size": "64K", "chipSelect": 0, "image": "a"${more} }] }`;
  const BASE = ', "base": "0x60000"';

  it.each([
    ['raw', BASE, Uint8Array.of(0x12, 0x34), [0x12, 0x34, 0xff]],
    ['linked at its base', BASE, 'S206060001ABCD7A\n', [0xff, 0xab, 0xcd]],
    ['linked from 0', BASE, 'S1050001ABCD81\n', [0xff, 0xab, 0xcd]],
    ['linked anywhere, without a base', '', 'S206060001ABCD7A\n', [0xff, 0xab, 0xcd]],
  ])('loads when %s', async (_, base, a, bytes) => {
    expect([...buildChip(await load(rom(base), { a })).peek(0, 3)]).toEqual(bytes);
  });

  it('is placed by the address lines of a memory whose size is no power of two', async () => {
    const board = await load(rom().replace('64K', '80K'), { a: 'S206060001ABCD7A\n' });
    expect([...buildChip(board).peek(0x60000, 3)]).toEqual([0xff, 0xab, 0xcd]);
  });

  it('has its warnings shown, by the command and by the library', async () => {
    const { name } = await load(rom(), { a: 'S1050001ABCD81\nS5030002FA\n' });
    const warning = 'the file counts 2 data records but has 1';
    expect((await runCommand(['bdm', '--board', name], { input: 'quit\n' })).stderr).toContain(warning);
    expect((await createMachine({ board: name })).warnings.join()).toContain(warning);
  });

  it('must fit', async () => {
    await expect(load(rom(), { a: new Uint8Array(65537) })).rejects.toThrow(
      'has 65537 bytes, but "rom0" holds only 65536',
    );
    await expect(load(rom(BASE), { a: 'S206070001ABCD79\n' })).rejects.toThrow(
      '0x00070001-0x00070002, which is outside "rom0"',
    );
  });
});

describe('the examples', () => {
  it.each(readdirSync(EXAMPLES).filter((name) => name !== 'board.schema.json'))('%s loads', async (name) => {
    const path = join(EXAMPLES, name);
    const { memory } = JSON.parse(readFileSync(path, 'utf8'));
    expect(buildChip(await loadBoard(path)).memories).toHaveLength(memory.length);
  });

  // `npx vitest run test/board -u` writes it anew.
  it('have the JSON Schema of what is checked', async () => {
    const filepath = join(EXAMPLES, 'board.schema.json');
    const schema = JSON.stringify(z.toJSONSchema(BOARD_SCHEMA, { io: 'input', target: 'draft-7' }));
    await expect(await format(schema, { ...(await resolveConfig(filepath)), filepath })).toMatchFileSnapshot(
      filepath,
    );
  });
});
