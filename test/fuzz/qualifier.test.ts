import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Agent } from '../../src/gdb/agent/bytecode.ts';
import { qualifierOf } from '../../src/gdb/agent/qualifier.ts';
import { debug, program } from '../debug/support.ts';
import { fakeTarget } from '../gdb/agent-target.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { missing } from '../support/toolchain.ts';

const TURNS = 300;
const TABLE = 0x4000;

/** D0 is noise, D1 counts down, A0 walks over earlier noise, and A1 is now and then outside memory. */
const SOURCE = `
        lea     ${TABLE},a0
        move.w  #${TURNS - 1},d1
1:      mulu.l  #1664525,d0
        add.l   #1013904223,d0
        move.l  d0,(a0)+
        move.l  d0,d2
        and.l   #0x10fff,d2
        move.l  d2,a1
here:   addq.l  #1,d3
        dbf     d1,1b
done:   bra.s   .`;

/** Bytecode as GDB's manual numbers it, for a given offset, since jumps are absolute. */
type Expression = (at: number) => number[];

const fixed =
  (...bytes: number[]): Expression =>
  () =>
    bytes;
const joined =
  (...parts: Expression[]): Expression =>
  (at) =>
    parts.reduce<number[]>((code, part) => [...code, ...part(at + code.length)], []);

function constant(value: bigint) {
  const code = Buffer.alloc(9, 0x25);
  code.writeBigInt64BE(BigInt.asIntN(64, value), 1);
  return fixed(...code);
}

function choice(test: Expression, then: Expression, otherwise: Expression): Expression {
  return (at) => {
    const thenAt = at + test(at).length + 3 + otherwise(at).length + 3;
    const end = thenAt + then(at).length;
    const [ifGoto, goto] = [fixed(0x20, thenAt >> 8, thenAt & 255), fixed(0x21, end >> 8, end & 255)];
    return joined(test, ifGoto, otherwise, goto, then)(at);
  };
}

const register = (number: number) => fixed(0x26, 0, number);
const small = fc.bigInt(-2n, 66n).map(constant);
const address = fc.oneof(
  fc.constant(register(9)),
  fc.bigInt(0n, 9n).map((back) => joined(register(8), constant(back), fixed(0x03))),
  fc.bigInt(0xfffbn, 0x10000n).map(constant),
);
const leaf = fc.oneof(
  small,
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(constant),
  fc.constantFrom(0, 0, 1, 2, 8).map(register),
  fc.tuple(address, fc.constantFrom(0x17, 0x18, 0x19)).map(([at, ref]) => joined(at, fixed(ref))),
);
const binary = fc.constantFrom(2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 15, 16, 17, 19, 20, 21);
const unary = fc.oneof(
  fc.constantFrom([0x0e], [0x12]),
  fc.tuple(fc.constantFrom(0x16, 0x2a), fc.constantFrom(0, 1, 8, 16, 32, 64)),
);

function expression(depth: number): fc.Arbitrary<Expression> {
  if (depth === 0) return leaf;
  const inner = expression(depth - 1);
  return fc.oneof(
    fc.tuple(inner, fc.oneof(inner, small), binary).map(([a, b, op]) => joined(a, b, fixed(op))),
    fc.tuple(small, inner, binary).map(([a, b, op]) => joined(a, b, fixed(0x2b, op))),
    fc.tuple(inner, unary).map(([a, op]) => joined(a, fixed(...op))),
    fc.tuple(inner, leaf, leaf).map((parts) => choice(...parts)),
  );
}

/** One bit of the value, so that the condition is often false and any wrong bit can show. */
const condition = fc
  .tuple(expression(2), fc.oneof(fc.constant(0n), fc.bigInt(0n, 63n)))
  .map(([value, bit]) => Uint8Array.from(joined(value, constant(1n << bit), fixed(0x0f, 0x27))(0)));

test.skipIf(missing('gcc'))(
  'a qualifier spares questions, and never a hit or a failure',
  () => {
    const image = program(SOURCE);
    let spared = 0;

    function run(code: Uint8Array, qualified: boolean) {
      const { target, at } = debug(image, { historyBytes: 0 });
      const agent = new Agent({
        ...fakeTarget().target,
        register: (number) => target.readRegister(number),
        peek: (from, length) => target.readMemory(from, length),
      });
      const hits: [number, unknown][] = [];
      let asked = 0;
      const applies = () => {
        asked++;
        try {
          if (agent.evaluate(code) !== 0n) hits.push([target.clock, 'true']);
        } catch (error) {
          hits.push([target.clock, error]);
        }
        return false;
      };
      target.addBreakpoint({
        address: at('here'),
        applies,
        qualifier: qualified ? qualifierOf([code]) : undefined,
      });
      target.addBreakpoint({ address: at('done') });
      target.run({ kind: 'continue' });
      if (qualified) spared += TURNS - asked;
      else expect(asked).toBe(TURNS);
      return { hits, clock: target.clock };
    }

    const options = fuzzOptions(80);
    fc.assert(
      fc.property(condition, (code) => void expect(run(code, true)).toEqual(run(code, false))),
      options,
    );
    expect(spared / options.numRuns / TURNS).toBeGreaterThan(0.25);
  },
  0,
);

test('any bytecode gives a qualifier or none, and quickly', () => {
  fc.assert(
    fc.property(fc.uint8Array({ max: 0x34 }), (code) => {
      expect(
        JSON.stringify(qualifierOf([code]), (_, value) => (typeof value === 'bigint' ? 0 : value))?.length ??
          0,
      ).toBeLessThan(200_000);
    }),
    fuzzOptions(2000),
  );
});
