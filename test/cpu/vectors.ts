/**
 * Single-instruction cases from the public SingleStepTests 68000 set, filtered to those that hold on a CPU32. They
 * are not part of the project. CPU32_VECTORS names their folder if it is not the usual one beside the checkout.
 */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { PAGE_SIZE } from '../../src/cpu/memory.ts';
import { hex } from '../../src/hex.ts';
import { ROOT } from '../support/toolchain.ts';
import { type RegisterName, type Registers, Rig, type RigOptions } from './harness.ts';

interface State {
  d: number[];
  a: number[];
  usp: number;
  ssp: number;
  sr: number;
  pc: number;
  ram: [address: number, byte: number][];
}

export interface VectorCase {
  name: string;
  initial: State;
  final: State;
  /** The SR bits that are defined afterwards. */
  srMask: number;
}

const BLANK_PAGE = new Uint8Array(PAGE_SIZE);

const FOLDER = process.env.CPU32_VECTORS ?? join(ROOT, '..', 'shared', 'vectors');

/** Empty where the cases are absent. */
export const VECTOR_FILES = existsSync(FOLDER)
  ? readdirSync(FOLDER).filter((name) => name.endsWith('.jsonl.gz'))
  : [];

export function readCases(file: string): VectorCase[] {
  const lines = gunzipSync(readFileSync(join(FOLDER, file)))
    .toString()
    .trim()
    .split('\n');
  return lines.map((line) => JSON.parse(line));
}

/** The cases assume a board with 24 address lines, and memory that is 0 wherever they do not say. */
export function vectorRig(options: RigOptions): Rig {
  const rig = new Rig({ ...options, size: 1 << 24 });
  for (const page of [...rig.memory.dirtyPages]) rig.memory.restorePage(page, BLANK_PAGE);
  return rig;
}

function registersOf({ d, a, usp, ssp, sr, pc }: State): Registers {
  const named = (bank: string, values: number[]) => values.map((value, index) => [bank + index, value]);
  return { sr, usp, ssp, pc, ...Object.fromEntries([...named('d', d), ...named('a', a)]) };
}

/** Runs a case on a rig from `vectorRig`, and gives what is wrong afterwards. `execute` runs the one instruction. */
export function runCase(
  rig: Rig,
  vector: VectorCase,
  execute: (rig: Rig) => unknown = () => rig.step(),
): string[] {
  const { name, initial, final, srMask } = vector;
  const { memory } = rig;
  memory.clean();
  for (const [address, byte] of initial.ram) rig.poke(address, 1, byte);
  execute(rig.set(registersOf(initial)).forget());

  const wrong: string[] = [];
  const check = (what: string, actual: number, expected: number, mask = -1) => {
    if ((actual ^ expected) & mask) wrong.push(`${name}: ${what} is ${hex(actual)}, not ${hex(expected)}`);
  };
  for (const [register, value] of Object.entries(registersOf(final))) {
    check(register, rig.get(register as RegisterName), value, register === 'sr' ? srMask : -1);
  }
  for (const [address, byte] of final.ram) {
    check(`the byte at ${hex(address)}`, rig.peek(address, 1), byte);
    rig.poke(address, 1, 0);
  }
  for (const page of memory.dirtyPages) {
    if (Buffer.compare(memory.copyPage(page), BLANK_PAGE) === 0) continue;
    wrong.push(`${name}: a stray write near ${hex(page * PAGE_SIZE)}`);
    memory.restorePage(page, BLANK_PAGE);
  }
  return wrong;
}

/**
 * An `execute` for `runCase` that takes the fast paths. The first run shows where the operands lie, the second makes
 * the instruction hot, and the third counts. Gives true if that one was translated.
 */
export function runHot(rig: Rig, { initial, final }: VectorCase): boolean {
  const { cpu } = rig;
  const start = cpu.save();
  let before = 0;
  cpu.setBreakpoint(final.pc, true);
  for (let run = 0; run < 3; run++) {
    cpu.restore(start);
    for (const [address] of final.ram)
      if (!initial.ram.some(([at]) => at === address)) rig.poke(address, 1, 0);
    for (const [address, byte] of initial.ram) rig.poke(address, 1, byte);
    before = cpu.translatedClocks;
    cpu.resume({ pastBreakpoint: final.pc === initial.pc });
    cpu.run(cpu.clock + 10_000);
  }
  cpu.setBreakpoint(final.pc, false);
  return cpu.translatedClocks > before;
}
