/** What one hit of a tracepoint collected, in the layout of GDB's trace files. The target is big-endian. */
import type { Range } from '../protocol/packets.ts';

const REGISTERS = 0x52; // R, then the bytes of a `g` reply
const MEMORY = 0x4d; // M, a 64-bit address, a 16-bit length and the bytes
const VARIABLE = 0x56; // V, a 32-bit number and a 64-bit value

/** A 16-bit tracepoint number and the 32-bit size of the blocks that follow. */
const FRAME_HEADER = 6;
const MEMORY_HEADER = 11;
const VARIABLE_BLOCK = 13;
const MAX_BLOCK = 0xffff;

export class FrameBuilder {
  private readonly parts: Uint8Array[] = [];
  /** Of the finished frame, in bytes. */
  size = FRAME_HEADER;

  addRegisters(registers: Uint8Array): void {
    this.add(Buffer.of(REGISTERS), registers);
  }

  addMemory(address: number, bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += MAX_BLOCK) {
      const block = bytes.subarray(at, at + MAX_BLOCK);
      const header = Buffer.allocUnsafe(MEMORY_HEADER);
      header[0] = MEMORY;
      header.writeBigUInt64BE(BigInt(address + at), 1);
      header.writeUInt16BE(block.length, 9);
      this.add(header, block);
    }
  }

  addVariable(number: number, value: bigint): void {
    const block = Buffer.allocUnsafe(VARIABLE_BLOCK);
    block[0] = VARIABLE;
    block.writeUInt32BE(number, 1);
    block.writeBigInt64BE(value, 5);
    this.add(block);
  }

  finish(tracepoint: number): Buffer {
    const header = Buffer.allocUnsafe(FRAME_HEADER);
    header.writeUInt16BE(tracepoint, 0);
    header.writeUInt32BE(this.size - FRAME_HEADER, 2);
    return Buffer.concat([header, ...this.parts]);
  }

  private add(...parts: Uint8Array[]): void {
    this.parts.push(...parts);
    for (const part of parts) this.size += part.length;
  }
}

export class TraceFrame {
  readonly registers: Buffer | undefined;
  readonly variables = new Map<number, bigint>();
  private readonly blocks: { address: number; bytes: Buffer }[] = [];

  constructor(
    readonly pc: number,
    frame: Buffer,
    registerBytes: number,
  ) {
    for (let at = FRAME_HEADER; at < frame.length;) {
      if (frame[at] === REGISTERS) {
        this.registers = frame.subarray(at + 1, at + 1 + registerBytes);
        at += 1 + registerBytes;
      } else if (frame[at] === VARIABLE) {
        this.variables.set(frame.readUInt32BE(at + 1), frame.readBigInt64BE(at + 5));
        at += VARIABLE_BLOCK;
      } else {
        const address = Number(frame.readBigUInt64BE(at + 1));
        const end = at + MEMORY_HEADER + frame.readUInt16BE(at + 9);
        this.blocks.push({ address, bytes: frame.subarray(at + MEMORY_HEADER, end) });
        at = end;
      }
    }
  }

  get ranges(): Range[] {
    return this.blocks.map(({ address, bytes }) => ({ address, length: bytes.length }));
  }

  /** As many of the bytes as one block holds. GDB asks again for the rest. */
  peek(address: number, length: number): Uint8Array | undefined {
    const block = this.blocks.find((b) => address >= b.address && address < b.address + b.bytes.length);
    return block?.bytes.subarray(address - block.address, address - block.address + length);
  }
}
