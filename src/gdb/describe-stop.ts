import { type Debugger, type Stop, Vector } from '../debug/index.ts';
import { hex } from '../hex.ts';

type Exception = (Stop & { kind: 'fault' })['exception'];

/** The fixed vectors by the names that `monitor catch` takes. */
export const VECTOR_NAMES: ReadonlyMap<string, number> = new Map(
  Object.entries(Vector)
    .filter(([, vector]) => vector !== Vector.trap0)
    .map(([name, vector]) => [name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`), vector]),
);

/** An address with its symbol, if it has one. */
export function place(target: Debugger, address: number): string {
  const symbol = target.describeAddress(address);
  return symbol ? `${hex(address)} <${symbol}>` : hex(address);
}

function nameOf({ vector, level, fault }: Exception): string {
  const fixed = [...VECTOR_NAMES].find(([, number]) => number === vector)?.[0].replaceAll('-', ' ');
  const name = fixed ?? (level > 0 ? `level ${level} interrupt` : `trap #${vector - Vector.trap0}`);
  return `${name} (vector ${vector})${fault ? ` on ${hex(fault.address)}` : ''}`;
}

/** Why the target is halted, in one line. */
export function describeStop(target: Debugger, stop: Stop): string {
  const here = place(target, stop.pc);
  const cause = 'busError' in stop && stop.busError ? `: ${stop.busError}` : '';
  switch (stop.kind) {
    case 'start':
      return `Halted out of reset at ${here}.`;
    case 'halt':
    case 'step':
    case 'limit':
    case 'restored':
      return `Halted at ${here}, at clock ${stop.clock}.`;
    case 'breakpoint':
      return stop.error ? `Stopped at ${here}: ${stop.error}.` : `Breakpoint at ${here}.`;
    case 'watchpoint': {
      const { size, value, address } = stop.access;
      const who =
        stop.master === 'cpu' ? `The CPU at ${place(target, stop.instruction)}` : stop.master.toUpperCase();
      const [verb, preposition] = stop.write ? ['wrote', 'to'] : ['read', 'from'];
      return `${who} ${verb} ${hex(value, 2 * size)} ${preposition} ${place(target, address)}.`;
    }
    case 'bgnd':
      return `BGND at ${place(target, stop.address)}.`;
    case 'fault':
      return `Unhandled ${nameOf(stop.exception)} at ${here}${cause}.`;
    case 'exception': {
      const from = place(target, stop.exception.instruction);
      return `${stop.caught ? 'Caught' : 'Unhandled'} ${nameOf(stop.exception)} at ${from}${cause}.`;
    }
    case 'doubleFault':
      return `Double bus fault on ${hex(stop.fault.second.address)} at ${here}${cause}.`;
    case 'reset':
      return `Caught a reset (${stop.source}) at ${place(target, stop.lastPc)}.`;
    case 'exit':
      return `The firmware exited with status ${stop.status}.`;
    case 'historyStart':
      return `Reached the start of history at ${here}.`;
  }
}
