import { describe, expect, test } from 'vitest';
import { C, DATA, N, Rig, SUPERVISOR, V, X, Z } from './harness.ts';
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

const SIGNED = 0x800;
const UNROUNDED = 0x400;

describe("the manual's examples", () => {
  const TBLU_W = [0xf810, 0x1140]; // (A0),D1
  const TBLUN_W = [0xf810, 0x1540];
  const triangle = Array.from({ length: 17 }, (_, entry) => 128 - 16 * Math.abs(entry - 8));

  test.each([
    {
      name: 'a full table',
      table: { 162: 1659, 163: 1669, 164: 1679, 165: 1690 },
      x: 0xa380,
      y: 1674,
      exact: 0x68a00,
    },
    { name: 'a compressed table', table: { 2: 1311, 3: 1966 }, x: 0xa380 >> 6, y: 1674, exact: 0x68a52 },
    { name: 'an 8-bit variable', table: triangle, x: 0xbd << 4, y: 67, exact: 0x4300 },
  ])('$name', ({ table, x, y, exact }) => {
    for (const [entry, value] of Object.entries(table)) rig.poke(DATA + 2 * Number(entry), 2, value);
    expect(rig.load(TBLU_W).set({ a0: DATA, d1: x }).step().get('d1')).toBe(y);
    expect(rig.load(TBLUN_W).set({ d1: x }).step().get('d1')).toBe(exact);
  });

  test('a sum keeps its precision if it is rounded last', () => {
    const sum = (second: number) =>
      [0x20, 0x3f, 0x01].reduce(
        (total, entry) =>
          total +
          rig
            .load([0xf802, second])
            .set({ d1: 0x70, d2: entry, d3: entry + 1 })
            .step()
            .get('d1'),
        0,
      );
    expect(sum(0x1003 | SIGNED)).toBe(0x60);
    expect(sum(0x1003 | SIGNED | UNROUNDED)).toBe(0x6150);
  });
});

describe.each(WIDTHS)('entries of %i bits', (bits, field) => {
  test.each([
    { name: 'TBLU', kind: 0 },
    { name: 'TBLUN', kind: UNROUNDED },
    { name: 'TBLS', kind: SIGNED },
    { name: 'TBLSN', kind: SIGNED | UNROUNDED },
  ])('$name, from registers and from memory', ({ kind }) => {
    const view = kind & SIGNED ? signed : unsigned;
    const bytes = (bits / 8) as 1 | 2 | 4;
    for (const [y0, y1, fraction] of combinations(edges(bits), edges(bits), [0, 1, 0x7f, 0x80, 0x81, 0xff])) {
      const entry = fraction ^ 0x7f;
      const d1 = dressed(16, (entry << 8) + fraction);
      const sr = SUPERVISOR | (fraction & 1 ? X | N | Z | V | C : 0);
      const rise = (view(bits, y1) - view(bits, y0)) * BigInt(fraction);
      // TBLS takes a tie away from the first entry, and TBLU takes it upwards.
      const rounded =
        view(bits, y0) + (kind & SIGNED && rise < 0n ? -((128n - rise) >> 8n) : (rise + 128n) >> 8n);
      const exact = view(bits, y0) * 256n + rise;
      const after =
        kind & UNROUNDED
          ? {
              d1: long(exact),
              flags: { ...signAndZero(32, exact), v: view(24, exact >> 8n) !== exact >> 8n },
            }
          : { d1: merged(bits, d1, rounded), flags: signAndZero(bits, rounded) };
      const expected = { d1: after.d1, sr: SUPERVISOR | ccr({ x: sr & X, ...after.flags }) };

      rig
        .load([0xf802, 0x1003 + kind + field])
        .check({ d1, d2: dressed(bits, y0), d3: dressed(bits, y1), sr }, expected);
      rig.poke(DATA + entry * bytes, bytes, y0).poke(DATA + (entry + 1) * bytes, bytes, y1);
      rig.load([0xf810, 0x1100 + kind + field]).check({ d1, a0: DATA, sr }, expected);
    }
  });
});
