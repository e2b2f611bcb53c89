/** Just enough of WebAssembly's binary format to write modules of functions from i32 to i32. */
import { type Code, I32_TYPE } from './code.ts';
import { Area, WASM_PAGE } from './layout.ts';
import { I32_LOCALS, I64_LOCALS } from './locals.ts';

// prettier-ignore
const enum Section { type = 1, import, function, export = 7, code = 10 }

// prettier-ignore
const enum Type { function = 0x60, functionReference = 0x70, i64 = 0x7e }

// prettier-ignore
const enum External { function, table, memory }

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const END = 0x0b;

function unsigned(value: number): number[] {
  return value > 0x7f ? [(value & 0x7f) | 0x80, ...unsigned(value >>> 7)] : [value];
}

function section(id: Section, items: number[][]): number[] {
  const content = [...unsigned(items.length), ...items.flat()];
  return [id, ...unsigned(content.length), ...content];
}

function name(text: string): number[] {
  return [text.length, ...Buffer.from(text)];
}

function signature(parameters: number): number[] {
  return [Type.function, parameters, ...new Array<number>(parameters).fill(I32_TYPE), 1, I32_TYPE];
}

export interface Imports {
  readonly memory: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
  readonly host?: (...values: number[]) => number;
}

export type WasmFunction = (parameter: number) => number;

/** With the memory's size declared, accesses to fixed addresses need no bounds check. */
function compile(
  bodies: readonly Code[],
  memoryBytes: number,
  { table, host }: Partial<Imports>,
): WebAssembly.Module {
  const imported = (field: keyof Imports, ...type: number[]): number[] => [
    ...name('env'),
    ...name(field),
    ...type,
  ];
  const locals = [2, I32_LOCALS, I32_TYPE, I64_LOCALS, Type.i64];
  const code = Buffer.concat([
    Buffer.from(unsigned(bodies.length)),
    ...bodies.flatMap(({ bytes }) => [
      Buffer.from([...unsigned(locals.length + bytes.length + 1), ...locals]),
      bytes,
      Buffer.of(END),
    ]),
  ]);
  const start = [
    ...HEADER,
    ...section(Section.type, [signature(1), signature(host?.length ?? 0)]),
    ...section(Section.import, [
      imported('memory', External.memory, 0, ...unsigned(memoryBytes / WASM_PAGE)),
      ...(table ? [imported('table', External.table, Type.functionReference, 0, 1)] : []),
      ...(host ? [imported('host', External.function, 1)] : []),
    ]),
    ...section(
      Section.function,
      bodies.map(() => [0]),
    ),
    ...section(
      Section.export,
      bodies.map((_, n) => [...name(`${n}`), External.function, ...unsigned(host ? n + 1 : n)]),
    ),
    ...[Section.code, ...unsigned(code.length)],
  ];
  return new WebAssembly.Module(Buffer.concat([Buffer.from(start), code]));
}

function functionsOf(module: WebAssembly.Module, imports: Imports): WasmFunction[] {
  const { exports } = new WebAssembly.Instance(module, {
    env: imports as object as WebAssembly.ModuleImports,
  });
  return Object.values(exports) as WasmFunction[];
}

export function instantiate(bodies: readonly Code[], imports: Imports): WasmFunction[] {
  return functionsOf(compile(bodies, imports.memory.buffer.byteLength, imports), imports);
}

/** A function that is the same for every machine, and so is written and compiled only once, on first use. */
export class SharedFunction {
  private module: WebAssembly.Module | undefined;

  constructor(private readonly write: () => Code) {}

  instantiate(imports: Imports): WasmFunction {
    return functionsOf((this.module ??= compile([this.write()], Area.END, imports)), imports)[0];
  }
}
