import type { Debugger } from '../../debug/index.ts';
import { AgentError } from '../agent/target.ts';

interface VariableDefinition {
  readonly number: number;
  readonly name: string;
  readonly initial: bigint;
  readonly builtin: boolean;
}

/** The variables that the server offers. Both tell emulated time. */
const BUILTINS = new Map<string, (target: Debugger) => number>([
  ['trace_timestamp', (target) => Math.floor(target.seconds * 1e6)],
  ['trace_clock', (target) => target.clock],
]);

/** Trace state variables. GDB numbers them, and sends all that it knows at the start of each run. */
export class TraceVariables {
  private readonly variables = new Map<number, VariableDefinition & { value: bigint }>();

  constructor(private readonly target: Debugger) {
    for (const name of BUILTINS.keys()) {
      this.define({ number: this.variables.size + 1, name, initial: 0n, builtin: true });
    }
  }

  get definitions(): VariableDefinition[] {
    return [...this.variables.values()];
  }

  define(definition: VariableDefinition): void {
    this.variables.set(definition.number, { ...definition, value: definition.initial });
  }

  clear(): void {
    this.variables.clear();
  }

  restart(): void {
    for (const variable of this.variables.values()) variable.value = variable.initial;
  }

  has(number: number): boolean {
    return this.variables.has(number);
  }

  get(number: number): bigint {
    const { builtin, name, value } = this.find(number);
    const read = builtin && BUILTINS.get(name);
    return read ? BigInt(read(this.target)) : value;
  }

  set(number: number, value: bigint): void {
    this.find(number).value = value;
  }

  private find(number: number): VariableDefinition & { value: bigint } {
    const variable = this.variables.get(number);
    if (!variable) throw new AgentError(`trace state variable ${number} is not defined until "tstart"`);
    return variable;
  }
}
