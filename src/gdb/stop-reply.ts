import { type Debugger, REGISTERS, type Stop, Vector } from '../debug/index.ts';
import { hexDigits } from '../hex.ts';

/** GDB's own numbers, which are not the host's. */
export const Signal = { INT: 2, ILL: 4, TRAP: 5, FPE: 8, BUS: 10, SEGV: 11 } as const;

const SIGNAL_OF_VECTOR: Readonly<Partial<Record<number, number>>> = {
  [Vector.busError]: Signal.BUS,
  [Vector.addressError]: Signal.BUS,
  [Vector.illegalInstruction]: Signal.ILL,
  [Vector.privilegeViolation]: Signal.ILL,
  [Vector.lineA]: Signal.ILL,
  [Vector.lineF]: Signal.ILL,
  [Vector.formatError]: Signal.ILL,
  [Vector.zeroDivide]: Signal.FPE,
  [Vector.chk]: Signal.FPE,
  [Vector.trapcc]: Signal.FPE,
};

/** With these in the stop reply, GDB can find its frame without asking for any register. */
const EXPEDITED = ['fp', 'sp', 'pc'].map((name) => REGISTERS.findIndex((register) => register.name === name));

const WATCH_REASONS = { write: 'watch', read: 'rwatch', access: 'awatch' } as const;

export const THREAD = '1';

export function signalOf(stop: Stop): number {
  if (stop.kind === 'halt') return Signal.INT;
  if (stop.kind === 'doubleFault') return Signal.BUS;
  if (stop.kind !== 'fault' && (stop.kind !== 'exception' || stop.caught)) return Signal.TRAP;
  const { vector, level } = stop.exception;
  return level > 0 ? Signal.SEGV : (SIGNAL_OF_VECTOR[vector] ?? Signal.TRAP);
}

export function watchReason({ watchpoint, address }: Stop & { kind: 'watchpoint' }): string {
  return `${WATCH_REASONS[watchpoint.kind]}:${hexDigits(address)};`;
}

export function stopReply(target: Debugger, signal: number, reason = ''): string {
  let reply = `T${hexDigits(signal, 2)}${reason}`;
  for (const number of EXPEDITED) {
    reply += `${hexDigits(number, 2)}:${hexDigits(target.readRegister(number), 8)};`;
  }
  return `${reply}thread:${THREAD};`;
}
