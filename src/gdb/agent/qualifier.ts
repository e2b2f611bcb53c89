/** Turns the plain kind of condition into a form that the CPU can try by itself, at a few nanoseconds a hit. */
import type { Operator, Qualifier } from '../../debug/index.ts';
import { bigEndian, Op } from './opcodes.ts';

/** Over all paths through the expression. */
const MAX_STEPS = 250;
const GENERAL_REGISTERS = 16;

// prettier-ignore
const OPERATORS: Readonly<Partial<Record<number, Operator>>> = {
  [Op.add]: 'add', [Op.sub]: 'sub', [Op.mul]: 'mul',
  [Op.divSigned]: 'divS', [Op.divUnsigned]: 'divU', [Op.remSigned]: 'remS', [Op.remUnsigned]: 'remU',
  [Op.lsh]: 'shl', [Op.rshSigned]: 'shrS', [Op.rshUnsigned]: 'shrU',
  [Op.bitAnd]: 'and', [Op.bitOr]: 'or', [Op.bitXor]: 'xor',
  [Op.equal]: 'eq', [Op.lessSigned]: 'ltS', [Op.lessUnsigned]: 'ltU',
};

/** The expression has an effect, could fail, or is too long. */
class NotPlain extends Error {}

function check(plain: boolean): asserts plain {
  if (!plain) throw new NotPlain();
}

function constant(value: bigint | number): Qualifier {
  return { kind: 'constant', value: BigInt.asIntN(64, BigInt(value)) };
}

function binary(operator: Operator, left: Qualifier, right: Qualifier): Qualifier {
  if (/^(div|rem)/.test(operator)) check(right.kind === 'constant' && right.value > 0n);
  if (/^sh/.test(operator)) check(right.kind === 'constant' && right.value >= 0n && right.value < 64n);
  return { kind: 'binary', operator, left, right };
}

function extend(value: Qualifier, bits: number, signed: boolean): Qualifier {
  if (value.kind === 'constant')
    return constant((signed ? BigInt.asIntN : BigInt.asUintN)(bits, value.value));
  const spare = constant(64 - bits);
  return binary(signed ? 'shrS' : 'shrU', binary('shl', value, spare), spare);
}

/** Runs the code on a stack of terms. Each is used exactly once, so no read that could fail is lost. */
function follow(code: Uint8Array, pc: number, stack: Qualifier[], budget: { steps: number }): Qualifier {
  const operand = (size: number): number => {
    check((pc += size) <= code.length);
    return bigEndian(code, pc - size, pc);
  };
  const pop = (): Qualifier => {
    check(stack.length > 0);
    return stack.pop()!;
  };
  for (;;) {
    check(--budget.steps > 0);
    const op = operand(1);
    switch (op) {
      case Op.end:
        check(stack.length === 1);
        return stack[0];
      case Op.goto:
        pc = operand(2);
        break;
      case Op.ifGoto: {
        const [destination, test] = [operand(2), pop()];
        // Both ways repeat what is on the stack.
        budget.steps -= stack.length > 0 ? MAX_STEPS / 4 : 0;
        const then = follow(code, destination, [...stack], budget);
        return { kind: 'choice', test, then, otherwise: follow(code, pc, stack, budget) };
      }
      case Op.const8:
      case Op.const16:
      case Op.const32:
        stack.push(constant(operand(1 << (op - Op.const8))));
        break;
      case Op.const64:
        stack.push(constant((BigInt(operand(4)) << 32n) | BigInt(operand(4))));
        break;
      case Op.reg: {
        const number = operand(2);
        check(number < GENERAL_REGISTERS);
        stack.push({ kind: 'register', number });
        break;
      }
      case Op.ref8:
      case Op.ref16:
      case Op.ref32:
        stack.push({ kind: 'memory', size: op === Op.ref8 ? 1 : op === Op.ref16 ? 2 : 4, address: pop() });
        break;
      case Op.ext:
      case Op.zeroExt:
        stack.push(extend(pop(), operand(1), op === Op.ext));
        break;
      case Op.logNot:
        stack.push(binary('eq', pop(), constant(0)));
        break;
      case Op.bitNot:
        stack.push(binary('xor', pop(), constant(-1)));
        break;
      case Op.swap:
        stack.push(pop(), pop());
        break;
      default: {
        const [operator, right] = [OPERATORS[op], pop()];
        check(operator !== undefined);
        stack.push(binary(operator, pop(), right));
      }
    }
  }
}

/** It is 0 only if every condition would evaluate to 0. Undefined if there are none, or one is not plain. */
export function qualifierOf(conditions: readonly Uint8Array[]): Qualifier | undefined {
  if (conditions.length === 0) return undefined;
  const budget = { steps: MAX_STEPS };
  try {
    return conditions.map((code) => follow(code, 0, [], budget)).reduce((a, b) => binary('or', a, b));
  } catch (error) {
    if (error instanceof NotPlain) return undefined;
    throw error;
  }
}
