import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readImageFile } from '../../src/image/file.ts';
import { readImage } from '../../src/image/image.ts';
import {
  assembleElf,
  binutils,
  buildElf,
  compileC,
  convert,
  DEMO_ELF,
  missing,
} from '../support/toolchain.ts';

const E_TYPE = 16;
const E_MACHINE = 18;
const E_FLAGS_LOW = 38;
const E_SHNUM = 48;

function patched(file: string, offset: number, half: number): Buffer {
  const bytes = readFileSync(file);
  bytes.writeUInt16BE(half, offset);
  return bytes;
}

describe('a file that cannot be loaded says why', () => {
  test('wherever it is cut', () => {
    const whole = readFileSync(DEMO_ELF);
    for (let length = 4; length < whole.length; length += 7) {
      expect(() => readImage(whole.subarray(0, length), 'a.elf')).toThrow('a.elf is cut short');
    }
  });

  test('when it is for another processor', () => {
    expect(() => readImage(patched(DEMO_ELF, E_MACHINE, 20), 'a.elf')).toThrow('for PowerPC, not for m68k');
    const little = patched(DEMO_ELF, E_MACHINE, 0x3e00).fill(Buffer.of(2, 1), 4, 6);
    expect(() => readImage(little, 'a.elf')).toThrow('for x86-64, not for m68k');
  });

  test('when it is not linked', () => {
    expect(() => readImage(patched(DEMO_ELF, E_TYPE, 1), 'a.o')).toThrow(
      'a.o is an object file. Link it first',
    );
  });
});

test('ColdFire code draws a warning', () => {
  expect(readImage(patched(DEMO_ELF, E_FLAGS_LOW, 2), 'a.elf').warnings).toEqual([
    'a.elf: this was built for ColdFire. Build it with -mcpu=cpu32',
  ]);
});

describe.skipIf(missing('gcc'))('beside binutils', () => {
  test.each([
    ['srec', []],
    ['srec', ['--srec-forceS3', '--srec-len=250']],
    ['symbolsrec', []],
    ['ihex', []],
  ])('the demo is the same as its %s %j', (format, flags) => {
    const elf = readImageFile(DEMO_ELF);
    expect(elf.entry).toBe(0x1000);
    expect(readImageFile(convert(DEMO_ELF, format, ...flags))).toMatchObject({
      segments: elf.segments,
      entry: elf.entry,
      warnings: [],
    });
  });

  test('data goes to its load address, and bss nowhere', () => {
    const elf = buildElf({
      'a.s': '.globl _start\n_start: nop\nnop\n.data\n.long 0x11223344\n.bss\n.space 64\n',
      'a.ld': 'SECTIONS { .text 0xff000000 : { *(.text) } .data 0x400 : AT(0xff000004) { *(.data) } }',
    });
    const segments = [
      { address: 0xff000000, data: Uint8Array.of(0x4e, 0x71, 0x4e, 0x71, 0x11, 0x22, 0x33, 0x44) },
    ];
    expect(readImageFile(elf)).toMatchObject({ segments, entry: 0xff000000 });
    expect(readImage(patched(elf, E_SHNUM, 0), 'no sections').segments).toEqual(segments);
  });

  test('the file header that the linker puts in the first segment stays off the vector table', () => {
    const elf = assembleElf('nop', 0x400);
    expect(binutils('readelf', '-l', elf)).toMatch(/LOAD +0x000000 0x00000000/);
    expect(readImageFile(elf).segments).toEqual([{ address: 0x400, data: Uint8Array.of(0x4e, 0x71) }]);
    expect(readImage(patched(elf, E_SHNUM, 0), 'no sections').segments[0].address).toBeGreaterThan(52);
  });

  test('symbols are those of nm', () => {
    const listed = binutils('nm', DEMO_ELF).trim().split('\n');
    const ours = readImageFile(DEMO_ELF).symbols.all.map(({ address, name }) => [address, name]);
    expect(ours.sort()).toEqual(listed.map((line) => [parseInt(line, 16), line.slice(11)]).sort());
  });

  test('an address is named by the function or label that holds it', () => {
    const { symbols } = readImageFile(
      assembleElf(`
        .equ    LIMIT, 0x1002
        .type   sized,@function
sized:  nop
inner:  nop
        .size   sized, 4
        nop
plain:  nop
        nop`),
    );
    expect(
      [0xffe, 0x1000, 0x1002, 0x1004, 0x1008, 0x100a].map((address) => symbols.describe(address)),
    ).toEqual([undefined, 'sized', 'sized+0x2', 'inner+0x2', 'plain+0x2', undefined]);
    expect(symbols.find('LIMIT')).toMatchObject({ address: 0x1002, kind: 'constant' });
    expect(symbols.find('toString')).toBeUndefined();
  });

  const SOURCE = `volatile int total;
static inline __attribute__((always_inline)) void add(int n) {
  total += n;
}
void unused(void) { ${'total++; '.repeat(600)} }
__attribute__((noinline)) void twice(int n) {
  add(n);

  add(n);
}
int main(void) {
  for (int i = 0; i < total; i++)
    twice(i);
#line 900 "far/other.c"
  ${'total = 1; '.repeat(40)}
  return total;
}`;

  test.each([
    '-gdwarf-2 -Wa,--gdwarf-2',
    '-gdwarf-3',
    '-gdwarf-4 -O2',
    '-gdwarf-5 -O2',
    '-gdwarf-2 -gno-as-loc-support',
    '-gdwarf-5 -gno-as-loc-support',
    '-gdwarf-5 -gz',
  ])('lines are those of addr2line with %s', (flags) => {
    const elf = compileC(SOURCE, flags.split(' '));
    const { symbols, lines } = readImageFile(elf);
    const addresses = ['twice', 'main'].flatMap((name) => {
      const { address, size } = symbols.find(name)!;
      return Array.from({ length: size / 2 }, (_, index) => address + 2 * index);
    });
    const expected = binutils('addr2line', '-s', '-e', elf, ...addresses.map((each) => each.toString(16)));
    const ours = addresses.map((address) => lines.at(address)!);
    expect(ours.map(({ file, line }) => `${file.split('/').at(-1)}:${line}`)).toEqual(
      expected.match(/\S+:\d+/g),
    );
    expect(ours.at(-1)!.file).toMatch(/far\/other\.c$/);
    expect(lines.at(0x100)).toBeUndefined();
  });

  test('the lines of a discarded function do not cover those of the code that stayed', () => {
    const { symbols, lines } = readImageFile(compileC(SOURCE, ['-ffunction-sections', '-Wl,--gc-sections']));
    expect(symbols.find('unused')).toBeUndefined();
    expect(lines.at(0x100)).toBeUndefined();
    expect(lines.at(symbols.find('main')!.address)).toEqual({ file: 'main.c', line: 11 });
  });

  test('a line is found by any tail of its path, and one without code stands for the next', () => {
    const elf = compileC(SOURCE);
    const { lines } = readImageFile(elf);
    const listing = binutils('objdump', '--dwarf=decodedline', elf);
    const first = (line: number) => [Number(new RegExp(`\\.c +${line} +(0x\\w+)`).exec(listing)![1])];
    expect(lines.find('main.c', 12)).toEqual(first(12));
    expect(lines.find('main.c', 8)).toEqual(first(10));
    for (const path of ['other.c', 'far/other.c', '.\\far\\other.c'])
      expect(lines.find(path, 900)).toEqual(first(900));
    expect(lines.find('ther.c', 900)).toEqual([]);
    expect(lines.find('main.c', 100)).toEqual([]);
  });
});

test('an ELF file whose line ends were converted is refused', () => {
  const converted = Buffer.from(readFileSync(DEMO_ELF, 'latin1').replaceAll('\n', '\r\n'), 'latin1');
  expect(() => readImage(converted, 'a.elf')).toThrow('Was it copied as text?');
});
