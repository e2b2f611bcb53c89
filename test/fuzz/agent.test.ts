import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Agent } from '../../src/gdb/agent/bytecode.ts';
import { printf } from '../../src/gdb/agent/printf.ts';
import { AgentError } from '../../src/gdb/agent/target.ts';
import { fakeTarget } from '../gdb/agent-target.ts';
import { fuzzOptions } from '../support/fuzz.ts';

function endsOrExplains(work: () => unknown) {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(AgentError);
  }
}

const value = fc.oneof(
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.bigInt(-2n, 70n),
  fc.bigInt(0x1000n, 0x1008n),
);

function push(constant: bigint) {
  const code = Buffer.alloc(9, 0x25);
  code.writeBigInt64BE(constant, 1);
  return [...code];
}

test('any bytecode ends, with a value or an AgentError', () => {
  const instruction = fc.oneof(value.map(push), fc.array(fc.nat(0x36), { minLength: 1, maxLength: 3 }));
  fc.assert(
    fc.property(fc.array(value, { minLength: 4 }), fc.array(instruction), (stack, rest) => {
      const code = Uint8Array.from([...stack.flatMap(push), ...rest.flat(), 0x27]);
      endsOrExplains(() => new Agent(fakeTarget().target).evaluate(code));
    }),
    fuzzOptions(1000),
  );
});

test('quotient times divisor plus remainder is the dividend, signed or not', () => {
  fc.assert(
    fc.property(value, value, fc.constantFrom([0x05, 0x07], [0x06, 0x08]), (a, b, [divide, remainder]) => {
      fc.pre(b !== 0n);
      const both = [...push(a), ...push(b)];
      const code = Uint8Array.from([...both, divide, ...push(b), 0x04, ...both, remainder, 0x02, 0x27]);
      expect(new Agent(fakeTarget().target).evaluate(code)).toBe(a);
    }),
    fuzzOptions(),
  );
});

test('any format prints a bounded amount, or is refused', () => {
  const piece = fc.constantFrom(...'%%%\\-+ #0.dusxXocplhf'.split(''), '99999999999', '7', '\xff');
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30 }), fc.array(value), (pieces, values) => {
      let length = 0;
      endsOrExplains(() => ({ length } = printf(pieces.join(''), values, fakeTarget().target)));
      expect(length).toBeLessThan(20_000);
    }),
    fuzzOptions(500),
  );
});
