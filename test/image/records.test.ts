import { describe, expect, test } from 'vitest';
import { UserError } from '../../src/errors.ts';
import { readImage } from '../../src/image/image.ts';
import { intelData, intelRecord, longs, sRecord } from './encode.ts';

function read(content: string | string[] | Uint8Array, rawAddress?: number) {
  const bytes = content instanceof Uint8Array ? content : Buffer.from([content].flat().join('\n'));
  const { format, segments, entry, stack, warnings } = readImage(bytes, 'rom', rawAddress);
  const data = segments.map(({ address, data }) => [address, Buffer.from(data).toString('hex')]);
  return { format, data, entry, stack, warnings };
}

// As objcopy wrote them: a reset vector at 0, and MOVEQ, NOP and BRA at 0x21000.
const CLEAN = {
  'S-record': [
    'S0060000726F6DAB',
    'S20C0000000010000000021000D1',
    'S20A02100070014E7160FC57',
    'S804021000E9',
  ],
  'Intel HEX': [
    ':080000000010000000021000D6',
    ':020000022000DC',
    ':0610000070014E7160FC5E',
    ':0400000320001000C9',
    ':00000001FF',
  ],
};
const LOADED = {
  data: [
    [0, '0010000000021000'],
    [0x21000, '70014e7160fc'],
  ],
  entry: 0x21000,
  warnings: [],
};

describe.each(Object.entries(CLEAN))('%s', (format, lines) => {
  const text = `${lines.join('\r\n')}\r\n`;
  const utf16 = (content: string) => Buffer.from(content, 'utf16le');

  test.each([
    ['CR LF', text],
    ['LF and no last line end', lines.join('\n')],
    ['CR', lines.join('\r')],
    ['CR CR LF', lines.join('\r\r\n')],
    ['lower case', text.toLowerCase()],
    ['a byte-order mark', `\ufeff${text}`],
    ['UTF-16LE', utf16(`\ufeff${text}`)],
    ['UTF-16BE', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 and no byte-order mark', utf16(text)],
    ['blank lines and spaces', `\n\n  ${lines.join(' \t\n\n \t')}\n \n`],
    ['^Z at the end', `${text}\x1a\x1a`],
    ['^Z straight after the last record', `${text.trim()}\x1a`],
    ['NUL padding', `\0\0\0${lines.join('\r\n\0\0\0')}\0\0`],
    ['comments', `; version 2\n# by hand\n${text}// end\n`],
    ['no terminator', lines.slice(0, -1)],
  ])('loads with %s', (_, content) => {
    expect(read(content)).toMatchObject({ format, ...LOADED });
  });

  test.each(['\n', '\r', '\r\n', '\r\r\n'])('names the line of a bad checksum, with line ends %j', (end) => {
    const damaged = ['', ...lines.with(2, `${lines[2].slice(0, -2)}00`)].join(end);
    const right = lines[2].slice(-2).toLowerCase();
    expect(() => read(damaged)).toThrow(
      new UserError(`rom, line 4: bad checksum: the record has 0x00 but its bytes need 0x${right}`),
    );
  });

  test.each([
    [lines[2].slice(0, -3), 'the record is cut short'],
    [`${lines[2]}00`, 'the record is longer than its count says'],
    [lines[2].replace('4E', '4O'), '"O" is not a hexadecimal digit'],
    [lines[2].slice(1), 'this is not an'],
  ])('refuses %s', (line, message) => {
    expect(() => read(lines.with(2, line))).toThrow(`rom, line 3: ${message}`);
  });

  test('a damaged file is not taken for a raw binary', () => {
    expect(() => read(lines.with(0, lines[0].slice(1)), 0)).toThrow('rom, line 1: this is not an');
  });
});

describe('S-records', () => {
  const [header, vectors, code, end] = CLEAN['S-record'];

  test.each([
    ['no header', [vectors, code, end]],
    ['an S7 terminator', [header, vectors, code, sRecord(7, 0x21000)]],
    ['an S9 terminator of 0', [header, vectors, code, 'S9030000FC']],
    ['an S9 without an address', [header, vectors, code, 'S901FE']],
    ['an S5 count', [header, vectors, code, 'S5030002FA', end]],
    ['an S6 count', [header, vectors, code, 'S604000002F9', end]],
    ['records out of order', [header, code, vectors, end]],
    ['an empty data record', [header, vectors, sRecord(1, 0x500), code, end]],
    ['a symbol block', ['$$ rom.elf', '  _start $21000', '  S1 $0', '$$ ', header, vectors, code, end]],
    ['two files joined', [header, vectors, sRecord(5, 1), end, `\ufeff${header}`, code, sRecord(5, 1), end]],
  ])('load with %s', (_, lines) => {
    expect(read(lines)).toMatchObject(LOADED);
  });

  test('a count that is too high warns of missing lines', () => {
    expect(read([header, vectors, code, sRecord(5, 3), end]).warnings).toEqual([
      'rom, line 4: the file counts 3 data records but has 2; lines may be missing',
    ]);
  });

  test('the later of overlapping records wins, with one warning', () => {
    const lines = [sRecord(1, 0x102, [1, 1, 1, 1]), sRecord(1, 0x100, [2, 2, 2]), sRecord(1, 0x104, [3])];
    expect(read(lines)).toMatchObject({
      data: [[0x100, '020202010301']],
      warnings: ['rom: data overlaps, first at 0x00000102; what comes later in the file wins'],
    });
  });

  test('data may reach the last address but not pass it', () => {
    expect(read(sRecord(3, 0xfffffffe, [1, 2])).data).toEqual([[0xfffffffe, '0102']]);
    expect(() => read(sRecord(3, 0xfffffffe, [1, 2, 3]))).toThrow('run past the end of the address space');
  });

  test('a file without data is refused', () => {
    expect(() => read([header, end])).toThrow('rom: the image holds no data');
  });
});

describe('Intel HEX', () => {
  test('types 04 and 05 give 32-bit addresses, and data runs on past 64 KiB', () => {
    const lines = [intelData(0xff00ffff, [1, 2]), intelRecord(5, 0, longs(0xff010000))];
    expect(read(lines)).toMatchObject({ data: [[0xff00ffff, '0102']], entry: 0xff010000 });
  });

  test('data wraps round within a type 02 segment', () => {
    expect(read([intelRecord(2, 0, [0x12, 0x34]), intelRecord(0, 0xffff, [1, 2])]).data).toEqual([
      [0x12340, '02'],
      [0x2233f, '01'],
    ]);
  });

  test('a file joined on starts from base 0', () => {
    expect(read([intelData(0x50000, [1]), intelRecord(1, 0), intelRecord(0, 4, [2])]).data).toEqual([
      [4, '02'],
      [0x50000, '01'],
    ]);
  });

  test('unknown and malformed types are refused', () => {
    expect(() => read(intelRecord(6, 0))).toThrow('rom, line 1: Intel HEX has no record type 06');
    expect(() => read(intelRecord(4, 0, [1]))).toThrow('a record of type 04 must hold 2 bytes');
  });
});

describe('the start address', () => {
  const rom = (stack: number, start: number) => [
    sRecord(3, 0x60000, longs(stack, 0x60008, 0x4e714e71)),
    sRecord(7, start),
  ];

  test.each([0, 0x60000])('of %i leads through the vector table', (start) => {
    expect(read(rom(0x8000, start))).toMatchObject({ entry: 0x60008, stack: 0x8000 });
  });

  test('is kept when it names code', () => {
    expect(read(rom(0x8000, 0x6000a))).toMatchObject({ entry: 0x6000a, stack: undefined });
  });

  test('is kept when the first instructions happen to spell an address in the image', () => {
    // LEA $100000,SP; BSR.W reads as the vectors $4FF90010, $00006100.
    const lines = [
      sRecord(1, 0x6000, longs(0x4ff90010, 0x6100)),
      sRecord(1, 0x6100, [0, 0]),
      sRecord(9, 0x6000),
    ];
    expect(read(lines)).toMatchObject({ entry: 0x6000, stack: undefined });
  });

  test('is unknown in raw code', () => {
    expect(read(Uint8Array.of(0x4e, 0x71), 0x400)).toMatchObject({
      data: [[0x400, '4e71']],
      entry: undefined,
    });
  });
});

describe('raw binaries', () => {
  test('need an address', () => {
    expect(() => read(Uint8Array.of(0, 1, 2))).toThrow('If it is a raw binary, give its address: rom@0x0');
    expect(() => read('')).toThrow('rom is empty');
  });

  test('may hold the text of a record, as monitor ROMs do', () => {
    const dump = Buffer.concat([Buffer.from(longs(0x8000, 0x408)), Buffer.from('\r\nS9030000FC\r\n')]);
    expect(read(dump, 0x400)).toMatchObject({
      format: 'raw',
      entry: 0x408,
      data: [[0x400, dump.toString('hex')]],
    });
  });
});
