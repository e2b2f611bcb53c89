import { describe, expect, test } from 'vitest';
import { Agent } from '../../src/gdb/agent/bytecode.ts';
import { printf } from '../../src/gdb/agent/printf.ts';
import { fakeTarget } from './agent-target.ts';

const bytes = (code: string) => Buffer.from(code.replaceAll(' ', ''), 'hex');
const evaluate = (code: string) => new Agent(fakeTarget().target).evaluate(bytes(`${code} 27`));

const MINUS_7 = '22f9 1608';
const MOST_NEGATIVE = '25 8000000000000000';

describe('bytecode', () => {
  test.each([
    ['constants are unsigned', '22ff 23ffff 02 24ffffffff 02', 0xffn + 0xffffn + 0xffffffffn],
    ['sub takes the top from the one beneath', '2203 2205 03', -2n],
    ['mul wraps at 64 bits', '25 4000000000000001 2204 04', 4n],
    ['div_signed rounds towards zero', `${MINUS_7} 2202 05`, -3n],
    ['div_signed wraps', `${MOST_NEGATIVE} 22ff 1608 05`, -(2n ** 63n)],
    ['div_unsigned', `${MINUS_7} 2202 06`, 2n ** 63n - 4n],
    ['rem_signed follows the dividend', `${MINUS_7} 2204 07`, -3n],
    ['rem_unsigned', `${MINUS_7} 2204 08`, 1n],
    ['lsh', '2201 2228 09', 2n ** 40n],
    ['a huge shift empties the value', '2201 24ffffffff 09', 0n],
    ['rsh_signed', `${MINUS_7} 2201 0a`, -4n],
    ['rsh_unsigned', `${MINUS_7} 223c 0b`, 15n],
    ['and, or, xor', '220c 220a 0f 2201 10 2203 11', 10n],
    ['bit_not and log_not', '2205 12 2200 0e 02', -5n],
    ['equal', `${MINUS_7} 25 fffffffffffffff9 13`, 1n],
    ['less_signed', `${MINUS_7} 2201 14`, 1n],
    ['less_unsigned', `${MINUS_7} 2201 15`, 0n],
    ['zero_ext', `${MINUS_7} 2a10`, 0xfff9n],
    ['reg', '260011', 0x111n],
    ['ref8', '231006 17', 0xffn],
    ['ref16 is big-endian', '231006 18', 0xfffen],
    ['ref32 need not be aligned', '231001 19', 0x656c6c6fn],
    ['ref64', '231000 1a', 0x68656c6c6f00fffen],
    ['dup and pop', '2203 28 04 2209 29', 9n],
    ['swap', '2203 2205 2b 03', 2n],
    ['pick', '2207 2208 2209 3202', 7n],
    ['rot turns a b c into c a b', '2201 2202 2204 33 03 03', 4n - (1n - 2n)],
    ['if_goto taken', '2205 2201 200008 12', 5n],
    ['if_goto not taken', '2205 2200 200008 12', -6n],
    ['goto', '2205 210006 12', 5n],
    ['setv keeps its value on the stack', '2215 2d0001 2c0001 02', 42n],
  ])('%s', (_, code, expected) => {
    expect(evaluate(code)).toBe(expected);
  });

  test.each([
    ['2201 2200 05', 'division by zero'],
    ['2201 2200 08', 'division by zero'],
    ['231006 19', 'cannot read memory at 0x00001008'],
    ['2201 02', 'the stack is empty'],
    ['2201 210000', 'the stack grew past 256'],
    ['210000', 'did not end within'],
    ['21ffff', 'has no end'],
    ['1b', 'bytecode 0x1b is not defined'],
  ])('%s fails: %s', (code, message) => {
    expect(() => evaluate(code)).toThrow(message);
  });

  test('the trace operations collect what they name', () => {
    const { target, done } = fakeTarget();
    new Agent(target).run(bytes('231000 0d04 300100 28 2203 0c 28 2220 2f 2202 2f 2e0001 27'));
    expect(done).toEqual([...[4, 256, 3, 6, 2].map((length) => `memory 1000 ${length}`), 'variable 1']);
  });

  test('printf takes its first argument from nearest the top', () => {
    const { target, done } = fakeTarget();
    const format = Buffer.from('%d %s\0').toString('hex');
    new Agent(target).run(bytes(`231000 2207 2200 2200 34 02 0006 ${format} 27`));
    expect(done).toEqual(['7 hello']);
  });
});

// The expected text is what C specifies, with a 32-bit int and long.
test.each([
  ['%d %u %x', [-1n, -1n, -1n], '-1 4294967295 ffffffff'],
  ['%lld %llu', [-(2n ** 40n), -1n], '-1099511627776 18446744073709551615'],
  ['%hd %hhu %ld', [0x18000n, 0x1ffn, 2n ** 32n + 5n], '-32768 255 5'],
  ['[%5d] [%-5d] [%05d] [%+d] [% d]', [42n, 42n, -42n, 42n, 42n], '[   42] [42   ] [-0042] [+42] [ 42]'],
  ['%#x %#X %#o %#x %#06x', [255n, 255n, 8n, 0n, 10n], '0xff 0XFF 010 0 0x000a'],
  ['[%.3d] [%06.3d] [%.0d] [%d]', [7n, 7n, 0n, 0n], '[007] [   007] [] [0]'],
  ['%c [%7s] [%.2s] %s %p', [65n, 0x1000n, 0x1000n, 0n, 0x1000n], 'A [  hello] [he] (null) 0x1000'],
  [String.raw`100%%\t\101\x42\\\"\n`, [], '100%\tAB\\"\n'],
])('printf %s', (format, values, expected) => {
  expect(Buffer.from(printf(format, values, fakeTarget().target)).toString()).toBe(expected);
});
