/** Address comparators that assert BKPT. There can be any number, and they never alter memory. */
import type { Cpu } from '../cpu/cpu.ts';
import type { WatchRange } from '../cpu/probe.ts';
import type { Qualifier } from '../cpu/qualifier.ts';

interface Comparator {
  readonly address: number;
  readonly qualifier?: Qualifier | undefined;
}

const NONE: readonly never[] = [];

function sameRanges(a: readonly WatchRange[], b: readonly WatchRange[]): boolean {
  const same = (x: WatchRange, y: WatchRange): boolean =>
    x.address === y.address && x.length === y.length && x.read === y.read && x.write === y.write;
  return a.length === b.length && a.every((range, index) => same(range, b[index]));
}

/**
 * Changes reach the CPU only at `arm`. GDB takes out all of its breakpoints at each stop and puts them back
 * to resume, and that must not cost any translated code.
 */
export class Comparators<Instruction extends Comparator, Operand extends WatchRange> {
  operands: readonly Operand[] = NONE;

  private readonly instructions = new Map<number, readonly Instruction[]>();
  private readonly armedAddresses = new Set<number>();
  private armedRanges: readonly WatchRange[] = NONE;
  /** What `arm` was last told, or undefined after a change. */
  private armed: boolean | undefined;

  constructor(private readonly cpu: Cpu) {}

  /** Oldest first. */
  instructionsAt(address: number): readonly Instruction[] {
    return this.instructions.get(address) ?? NONE;
  }

  addInstruction(comparator: Instruction): void {
    this.setInstructions(comparator.address, [...this.instructionsAt(comparator.address), comparator]);
  }

  removeInstruction(comparator: Instruction): void {
    const { address } = comparator;
    this.setInstructions(
      address,
      this.instructionsAt(address).filter((other) => other !== comparator),
    );
  }

  addOperand(comparator: Operand): void {
    this.operands = [...this.operands, comparator];
    this.armed = undefined;
  }

  removeOperand(comparator: Operand): void {
    this.operands = this.operands.filter((other) => other !== comparator);
    this.armed = undefined;
  }

  /** Puts all comparators into effect, or none. Only between runs. */
  arm(on: boolean): void {
    if (on === this.armed) return;
    this.armed = on;
    const { cpu, armedAddresses, instructions } = this;
    for (const address of armedAddresses) {
      if (on && instructions.has(address)) continue;
      armedAddresses.delete(address);
      cpu.setBreakpoint(address, false);
    }
    for (const [address, here] of on ? instructions : NONE) {
      armedAddresses.add(address);
      cpu.setBreakpoint(address, true, here.length === 1 ? here[0].qualifier : undefined);
    }
    const ranges = on ? this.operands : NONE;
    if (!sameRanges(ranges, this.armedRanges)) cpu.setWatches((this.armedRanges = ranges));
  }

  private setInstructions(address: number, comparators: readonly Instruction[]): void {
    if (comparators.length > 0) this.instructions.set(address, comparators);
    else this.instructions.delete(address);
    this.armed = undefined;
  }
}
