import { AgentError, type AgentTarget } from '../../src/gdb/agent/target.ts';

/** A target with `memory` at 0x1000, in which register n holds 0x100 + n. It notes what is done to it. */
export function fakeTarget(memory: Uint8Array = Buffer.from('hello\0\xff\xfe', 'latin1')) {
  const variables = new Map([[1, 0n]]);
  const done: string[] = [];
  const target: AgentTarget = {
    register: (number) => 0x100 + number,
    peek: (address, length) =>
      address < 0x1000 ? Buffer.of() : memory.subarray(address - 0x1000).subarray(0, length),
    variable(number) {
      const value = variables.get(number);
      if (value === undefined) throw new AgentError('no such variable');
      return value;
    },
    setVariable: (number, value) => void variables.set(number, value),
    collectMemory: (address, length) => void done.push(`memory ${address.toString(16)} ${length}`),
    collectVariable: (number) => void done.push(`variable ${number}`),
    print: (text) => void done.push(Buffer.from(text).toString()),
  };
  return { target, done };
}
