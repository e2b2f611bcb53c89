/** The host's end of the port: each command as the frames that a probe would send. */
import type { Size } from '../cpu/bus.ts';
import { Opcode, Response } from './opcodes.ts';
import type { BdmPort } from './port.ts';

export type Trace = (sent: readonly number[], received: readonly number[]) => void;

/** An operand, high word first. */
export function wordsOf(value: number, size: Size = 4): number[] {
  return size === 4 ? [value >>> 16, value & 0xffff] : [value];
}

/**
 * Sends a command and its operands, and then NOPs to collect a result of `size`, or else the "complete" status.
 * Gives null after a bus or address error.
 */
export function transact(
  port: BdmPort,
  command: readonly number[],
  size: Size,
  trace?: Trace,
): number | null {
  const sent: number[] = [];
  const received: number[] = [];
  const exchange = (word: number): number => {
    sent.push(word);
    received.push(port.exchange(word));
    return received[received.length - 1];
  };
  const collect = (): number | null => {
    const first = exchange(Opcode.NOP);
    if (first !== Response.ERROR) return size === 4 ? first * 0x10000 + exchange(Opcode.NOP) : first;
    exchange(Opcode.NOP);
    return null;
  };

  port.abandon();
  command.forEach(exchange);
  // GO and CALL leave without an answer.
  const result = port.frozen ? collect() : Response.OK;
  trace?.(sent, received);
  return result;
}
