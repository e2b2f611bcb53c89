import { hex } from '../../hex.ts';

/** Why an expression has no value. The message is shown to the user. */
export class AgentError extends Error {
  override name = 'AgentError';
}

/** What an expression can see and do. Any of these may throw AgentError. */
export interface AgentTarget {
  /** By GDB's register number. */
  register(number: number): number;
  /** As many of the bytes as can be read, without side effects. */
  peek(address: number, length: number): Uint8Array;
  variable(number: number): bigint;
  setVariable(number: number, value: bigint): void;
  collectMemory(address: number, length: number): void;
  collectVariable(number: number): void;
  print(text: Uint8Array): void;
}

/** The same target, but anything with an effect fails. */
export function readOnly(target: AgentTarget): AgentTarget {
  const refuse = (): never => {
    throw new AgentError('the expression has an effect');
  };
  return { ...target, setVariable: refuse, collectMemory: refuse, collectVariable: refuse, print: refuse };
}

/** Strings are cut here, so that a wild pointer costs little. */
const MAX_STRING = 4096;

function unreadable(address: number): AgentError {
  return new AgentError(`cannot read memory at ${hex(address)}`);
}

export function readMemory(target: AgentTarget, address: number, length: number): Uint8Array {
  const bytes = target.peek(address, length);
  if (bytes.length < length) throw unreadable(address + bytes.length);
  return bytes;
}

/** The bytes before the first zero, and no more than `most`. */
export function readString(target: AgentTarget, address: number, most: number): Uint8Array {
  const bytes = target.peek(address, Math.min(most, MAX_STRING));
  if (bytes.length === 0 && most > 0) throw unreadable(address);
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}
