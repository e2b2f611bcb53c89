/** GDB's agent expressions: the stack machine behind conditions, dprintf and tracepoints. */
import { hex } from '../../hex.ts';
import { bigEndian, Op } from './opcodes.ts';
import { printf } from './printf.ts';
import { AgentError, type AgentTarget, readMemory, readString } from './target.ts';

const STACK_DEPTH = 256;
const MAX_STEPS = 10_000;

const unsigned = (value: bigint): bigint => BigInt.asUintN(64, value);
const low32 = (value: bigint): number => Number(BigInt.asUintN(32, value));
const shiftCount = (value: bigint): bigint => (value < 0n || value > 64n ? 64n : value);

function divisor(value: bigint): bigint {
  if (value === 0n) throw new AgentError('division by zero');
  return value;
}

/** The operations that replace the top two values, `b` being the topmost, with one. */
const BINARY: Readonly<Partial<Record<number, (a: bigint, b: bigint) => bigint>>> = {
  [Op.add]: (a, b) => a + b,
  [Op.sub]: (a, b) => a - b,
  [Op.mul]: (a, b) => a * b,
  [Op.divSigned]: (a, b) => a / divisor(b),
  [Op.divUnsigned]: (a, b) => unsigned(a) / unsigned(divisor(b)),
  [Op.remSigned]: (a, b) => a % divisor(b),
  [Op.remUnsigned]: (a, b) => unsigned(a) % unsigned(divisor(b)),
  [Op.lsh]: (a, b) => a << shiftCount(b),
  [Op.rshSigned]: (a, b) => a >> shiftCount(b),
  [Op.rshUnsigned]: (a, b) => unsigned(a) >> shiftCount(b),
  [Op.bitAnd]: (a, b) => a & b,
  [Op.bitOr]: (a, b) => a | b,
  [Op.bitXor]: (a, b) => a ^ b,
  [Op.equal]: (a, b) => (a === b ? 1n : 0n),
  [Op.lessSigned]: (a, b) => (a < b ? 1n : 0n),
  [Op.lessUnsigned]: (a, b) => (unsigned(a) < unsigned(b) ? 1n : 0n),
};

/** Runs expressions against one target. Every failure, of the code or of the target, is an AgentError. */
export class Agent {
  /** Storing in this array is what wraps each result to 64 bits. */
  private readonly stack = new BigInt64Array(STACK_DEPTH);
  private depth = 0;
  private code: Uint8Array = new Uint8Array();
  private pc = 0;

  constructor(private readonly target: AgentTarget) {}

  /** Runs an expression for its value. */
  evaluate(code: Uint8Array): bigint {
    this.run(code);
    return this.pop();
  }

  /** Runs an expression for what it prints, collects or assigns. */
  run(code: Uint8Array): void {
    this.code = code;
    this.pc = 0;
    this.depth = 0;
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      const op = this.operand(1);
      if (op === Op.end) return;
      const binary = BINARY[op];
      if (binary) {
        const b = this.pop();
        this.push(binary(this.pop(), b));
      } else {
        this.execute(op);
      }
    }
    throw new AgentError(`the expression did not end within ${MAX_STEPS} steps`);
  }

  private execute(op: number): void {
    const { target } = this;
    switch (op) {
      case Op.const8:
      case Op.const16:
      case Op.const32:
        return this.push(BigInt(this.operand(1 << (op - Op.const8))));
      case Op.const64:
        return this.push((BigInt(this.operand(4)) << 32n) | BigInt(this.operand(4)));
      case Op.reg:
        return this.push(BigInt(target.register(this.operand(2))));
      case Op.ref8:
      case Op.ref16:
      case Op.ref32:
      case Op.ref64:
        return this.push(this.load(low32(this.pop()), 1 << (op - Op.ref8)));
      case Op.ext:
        return this.push(BigInt.asIntN(this.operand(1), this.pop()));
      case Op.zeroExt:
        return this.push(BigInt.asUintN(this.operand(1), this.pop()));
      case Op.logNot:
        return this.push(this.pop() === 0n ? 1n : 0n);
      case Op.bitNot:
        return this.push(~this.pop());
      case Op.goto:
      case Op.ifGoto: {
        const destination = this.operand(2);
        if (op === Op.goto || this.pop() !== 0n) this.pc = destination;
        return;
      }
      case Op.dup:
        return this.push(this.peek(0));
      case Op.pick:
        return this.push(this.peek(this.operand(1)));
      case Op.pop:
        return void this.pop();
      case Op.swap:
        return this.bury(1);
      case Op.rot:
        return this.bury(2);
      case Op.getv:
        return this.push(target.variable(this.operand(2)));
      case Op.setv:
        return target.setVariable(this.operand(2), this.peek(0));
      case Op.tracev:
        return target.collectVariable(this.operand(2));
      case Op.traceQuick:
      case Op.trace16:
        return target.collectMemory(low32(this.peek(0)), this.operand(op === Op.trace16 ? 2 : 1));
      case Op.trace:
      case Op.tracenz: {
        const most = low32(this.pop());
        const address = low32(this.pop());
        const length = op === Op.trace ? most : Math.min(most, readString(target, address, most).length + 1);
        return target.collectMemory(address, length);
      }
      case Op.printf:
        return this.printf();
      default:
        // The floating-point operations have numbers, but GDB neither defines nor emits them.
        throw new AgentError(`bytecode ${hex(op, 2)} is not defined`);
    }
  }

  private printf(): void {
    const count = this.operand(1);
    const length = this.operand(2);
    const format = Buffer.from(this.code.subarray(this.pc, this.pc + length)).toString('latin1');
    this.pc += length;
    // The function to call and its channel, which mean something only to an agent inside a process.
    this.pop();
    this.pop();
    const values = Array.from({ length: count }, () => this.pop());
    this.target.print(printf(format.split('\0', 1)[0], values, this.target));
  }

  private load(address: number, size: number): bigint {
    if (size === 8) return (this.load(address, 4) << 32n) | this.load(address + 4, 4);
    return BigInt(bigEndian(readMemory(this.target, address, size), 0, size));
  }

  private operand(size: number): number {
    if (this.pc + size > this.code.length) throw new AgentError('the expression has no end');
    this.pc += size;
    return bigEndian(this.code, this.pc - size, this.pc);
  }

  private push(value: bigint): void {
    if (this.depth === STACK_DEPTH) throw new AgentError(`the stack grew past ${STACK_DEPTH} values`);
    this.stack[this.depth++] = value;
  }

  private pop(): bigint {
    const value = this.peek(0);
    this.depth--;
    return value;
  }

  private peek(below: number): bigint {
    if (below >= this.depth) throw new AgentError('the stack is empty');
    return this.stack[this.depth - 1 - below];
  }

  /** Moves the top value beneath the next `count`. */
  private bury(count: number): void {
    this.peek(count);
    const top = this.peek(0);
    const bottom = this.depth - 1 - count;
    this.stack.copyWithin(bottom + 1, bottom, this.depth - 1);
    this.stack[bottom] = top;
  }
}
