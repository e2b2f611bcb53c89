import { describe, test } from 'vitest';
import { C, DATA, handlerOf, N, Rig, SUPERVISOR, V, X, Z } from './harness.ts';
import {
  ccr,
  combinations,
  dressed,
  edges,
  long,
  merged,
  signAndZero,
  signed,
  unsigned,
  WIDTHS,
} from './reference.ts';

const rig = new Rig({ windows: true });

/** All flags clear and all set, which shows those that must be kept. */
const FLAGS = [SUPERVISOR, SUPERVISOR | X | N | Z | V | C];

describe.each(WIDTHS)('at %i bits', (bits, field) => {
  // Each from D1 to D0. NEG and NEGX take D0 from zero.
  test.each([
    { name: 'ADD', opcode: 0xd001, sign: 1n },
    { name: 'SUB', opcode: 0x9001, sign: -1n },
    { name: 'CMP', opcode: 0xb001, sign: -1n, compare: true },
    { name: 'NEG', opcode: 0x4400, sign: -1n, negate: true },
    { name: 'ADDX', opcode: 0xd101, sign: 1n, extend: true },
    { name: 'SUBX', opcode: 0x9101, sign: -1n, extend: true },
    { name: 'NEGX', opcode: 0x4000, sign: -1n, extend: true, negate: true },
  ])('$name', ({ opcode, sign, compare, negate, extend }) => {
    rig.load([opcode + field]);
    const flags = [...FLAGS, SUPERVISOR | X, SUPERVISOR | Z];
    for (const [left, right, sr] of combinations(negate ? [0] : edges(bits), edges(bits), flags)) {
      const exact = (view: typeof signed) =>
        view(bits, left) + sign * (view(bits, right) + (extend && sr & X ? 1n : 0n));
      const result = exact(unsigned);
      const c = result !== unsigned(bits, result);
      const v = exact(signed) !== signed(bits, result);
      const { n, z } = signAndZero(bits, result);
      const d0 = dressed(bits, negate ? right : left);
      rig.check(
        { d0, d1: dressed(bits, right), sr },
        {
          d0: compare ? d0 : merged(bits, d0, result),
          sr: SUPERVISOR | ccr({ x: compare ? sr & X : c, n, z: z && (!extend || sr & Z), v, c }),
        },
      );
    }
  });

  test.each([
    { name: 'ASR', code: 0x000 },
    { name: 'ASL', code: 0x100 },
    { name: 'LSR', code: 0x008 },
    { name: 'LSL', code: 0x108 },
    { name: 'ROXR', code: 0x010 },
    { name: 'ROXL', code: 0x110 },
    { name: 'ROR', code: 0x018 },
    { name: 'ROL', code: 0x118 },
  ])('$name by every count', ({ name, code }) => {
    rig.load([0xe220 + code + field]); // D1,D0
    const [kind, left] = [name.slice(0, -1), name.endsWith('L')];
    const counts = Array.from({ length: 66 }, (_, count) => count);
    for (const [value, count, sr] of combinations(edges(bits), counts, FLAGS)) {
      // One bit at a time, as the manual draws it.
      const row = [...value.toString(2).padStart(bits, '0')].map(Number);
      let x = sr & X ? 1 : 0;
      let c = kind === 'ROX' ? x : 0;
      let v = false;
      for (let done = 0; done < count % 64; done++) {
        const top = row[0];
        c = (left ? row.shift() : row.pop())!;
        const entering = kind === 'RO' ? c : kind === 'ROX' ? x : name === 'ASR' ? top : 0;
        row.splice(left ? bits : 0, 0, entering);
        if (kind !== 'RO') x = c;
        v ||= name === 'ASL' && row[0] !== top;
      }
      const result = BigInt(`0b${row.join('')}`);
      const d0 = dressed(bits, value);
      rig.check(
        { d0, d1: dressed(8, count), sr },
        { d0: merged(bits, d0, result), sr: SUPERVISOR | ccr({ x, v, c, ...signAndZero(bits, result) }) },
      );
    }
  });

  test.each([
    { name: 'CMP2', register: 'd1' as const, second: 0x1000 },
    { name: 'CMP2', register: 'a1' as const, second: 0x9000 },
    { name: 'CHK2', register: 'd1' as const, second: 0x1800 },
    { name: 'CHK2', register: 'a1' as const, second: 0x9800 },
  ])('$name (A0),$register', ({ name, register, second }) => {
    rig.load([0x00d0 + (field << 3), second]);
    const bytes = (bits / 8) as 1 | 2 | 4;
    const width = register === 'a1' ? 32 : bits;
    const bounds = [0, 5, 2 ** (bits - 1) - 1, 2 ** (bits - 1), 2 ** bits - 5, 2 ** bits - 1];
    for (const [lower, upper] of combinations(bounds, bounds)) {
      rig.poke(DATA, bytes, lower).poke(DATA + bytes, bytes, upper);
      const [lb, ub] = [lower, upper].map((bound) => unsigned(width, signed(bits, bound)));
      const tried = [lb, ub, BigInt(lower), BigInt(upper)].flatMap((at) => [at - 1n, at, at + 1n]);
      for (const [value, sr] of combinations(tried, FLAGS)) {
        const r = unsigned(width, value);
        const c = lb <= ub ? r < lb || r > ub : r > ub && r < lb;
        rig.check(
          { a0: DATA, [register]: dressed(width, Number(r)), sr },
          {
            sr: SUPERVISOR | ccr({ x: sr & X, z: r === lb || r === ub, c }),
            pc: c && name === 'CHK2' ? handlerOf(6) : 0x1004,
          },
          N | V,
        );
      }
    }
  });
});

test.each([
  { name: 'CHK.W', bits: 16 as const, opcode: 0x4181 },
  { name: 'CHK.L', bits: 32 as const, opcode: 0x4101 },
])('$name D1,D0', ({ bits, opcode }) => {
  rig.load([opcode]);
  for (const [value, bound, sr] of combinations(edges(bits), edges(bits), FLAGS)) {
    const [below, above] = [signed(bits, value) < 0n, signed(bits, value) > signed(bits, bound)];
    rig.check(
      { d0: dressed(bits, value), d1: dressed(bits, bound), sr },
      { pc: below || above ? handlerOf(6) : 0x1002, sr: SUPERVISOR | ccr({ x: sr & X, n: below }) },
      Z | V | C | (below === above ? N : 0),
    );
  }
});

describe.each([
  { name: 'unsigned', view: unsigned, wordBit: 0, longBit: 0 },
  { name: 'signed', view: signed, wordBit: 0x100, longBit: 0x800 },
])('$name', ({ view, wordBit, longBit }) => {
  const flags = (sr: number, bits: number, result: bigint, v = false) =>
    SUPERVISOR | ccr({ x: sr & X, v, ...signAndZero(bits, result) });

  test('16 x 16 multiplication', () => {
    rig.load([0xc4c1 + wordBit]); // D1,D2
    for (const [a, b, sr] of combinations(edges(16), edges(16), FLAGS)) {
      const product = view(16, a) * view(16, b);
      rig.check(
        { d1: dressed(16, a), d2: dressed(16, b), sr },
        { d2: long(product), sr: flags(sr, 32, product) },
      );
    }
  });

  test.each([32, 64])('32 x 32 multiplication to %i bits', (bits) => {
    rig.load([0x4c01, 0x2003 + longBit + (bits === 64 ? 0x400 : 0)]); // D1,D3:D2
    for (const [d1, d2, sr] of combinations(edges(32), edges(32), FLAGS)) {
      const product = view(32, d1) * view(32, d2);
      rig.check(
        { d1, d2, d3: 77, sr },
        {
          d2: long(product),
          d3: bits === 64 ? long(product >> 32n) : 77,
          sr: flags(sr, bits, product, view(bits, product) !== product),
        },
      );
    }
  });

  /** Dividends on both sides of each quotient at an edge, so that overflow is met exactly. */
  function divisions(bits: 16 | 32, dividendBits: number) {
    const quotients = [
      ...edges(bits).map((edge) => view(bits, edge)),
      1n << BigInt(bits),
      unsigned(bits, 2 ** (bits - 1)),
      -1n - 2n ** BigInt(bits - 1),
    ];
    return edges(bits)
      .filter(Boolean)
      .flatMap((edge) => {
        const divisor = view(bits, edge);
        const near = combinations(quotients, [-1n, 0n, 1n, divisor - 1n]).map(([q, r]) => q * divisor + r);
        return combinations([...near, -1n, 1n << BigInt(dividendBits - 1)], FLAGS).map(([value, sr]) => {
          const dividend = view(dividendBits, value);
          const quotient = dividend / divisor;
          const overflow = view(bits, quotient) !== quotient;
          const after = { sr: flags(sr, bits, quotient, overflow) };
          return { edge, sr, dividend, quotient, remainder: dividend % divisor, overflow, after };
        });
      });
  }

  test('32 / 16 division', () => {
    rig.load([0x84c1 + wordBit]); // D1,D2
    for (const { edge, sr, dividend, quotient, remainder, overflow, after } of divisions(16, 32)) {
      const d2 = long(overflow ? dividend : (remainder << 16n) + unsigned(16, quotient));
      rig.check({ d1: dressed(16, edge), d2: long(dividend), sr }, { d2, ...after }, overflow ? N | Z : 0);
    }
  });

  test.each([
    { form: 'D1,D2', second: 0x2002, bits: 32 },
    { form: 'D1,D3:D2 of 32 bits', second: 0x2003, bits: 32 },
    { form: 'D1,D3:D2 of 64 bits', second: 0x2403, bits: 64 },
  ])('long division $form', ({ second, bits }) => {
    rig.load([0x4c41, second + longBit]);
    for (const { edge, sr, dividend, quotient, remainder, overflow, after } of divisions(32, bits)) {
      const before = { d2: long(dividend), d3: bits === 64 ? long(dividend >> 32n) : 77 };
      const result = { d2: long(quotient), d3: second & 1 ? long(remainder) : 77 };
      rig.check(
        { d1: edge, ...before, sr },
        { ...(overflow ? before : result), ...after },
        overflow ? N | Z : 0,
      );
    }
  });

  test('division by zero traps, clears C and keeps the registers', () => {
    for (const words of [[0x84c1 + wordBit], [0x4c41, 0x2003 + longBit], [0x4c41, 0x2403 + longBit]]) {
      const kept = { d2: 5, d3: 6 };
      const d1 = words.length === 1 ? dressed(16, 0) : 0;
      rig
        .load(words)
        .check({ d1, ...kept, sr: FLAGS[1] }, { ...kept, pc: handlerOf(5), sr: SUPERVISOR | X }, N | Z | V);
    }
  });
});

test.each([
  { name: 'ABCD', opcode: 0xc101, sign: 1 },
  { name: 'SBCD', opcode: 0x8101, sign: -1 },
  { name: 'NBCD', opcode: 0x4800, sign: -1, negate: true },
])('$name of all decimal numbers', ({ opcode, sign, negate }) => {
  rig.load([opcode]); // D1,D0
  const numbers = Array.from({ length: 100 }, (_, number) => number);
  const packed = (number: number) => dressed(8, parseInt(String(number), 16));
  for (const [left, right, x] of combinations(negate ? [0] : numbers, numbers, [0, 1])) {
    const exact = left + sign * (right + x);
    const result = (exact + 100) % 100;
    const z = right % 3 !== 0;
    rig.check(
      { d0: packed(negate ? right : left), d1: packed(right), sr: SUPERVISOR | ccr({ x, z }) },
      {
        d0: packed(result),
        sr: SUPERVISOR | ccr({ x: exact !== result, c: exact !== result, z: z && result === 0 }),
      },
      N | V,
    );
  }
});

test('EXTB.L', () => {
  rig.load([0x49c2]);
  for (const [byte, sr] of combinations(edges(8), FLAGS)) {
    const value = signed(8, byte);
    rig.check(
      { d2: dressed(8, byte), sr },
      { d2: long(value), sr: SUPERVISOR | ccr({ x: sr & X, ...signAndZero(32, value) }) },
    );
  }
});
