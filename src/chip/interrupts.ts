import type { Context } from './module.ts';

/** The highest level, which no mask holds off. */
export const NMI = 7;

interface InterruptSource {
  readonly name: string;
  /** The module whose IARB field it arbitrates with. */
  readonly module: string;
  iarb(): number;
  /** Null for an IRQ pin, whose vector comes from outside. */
  vector(): number | null;
  /** It has won an interrupt acknowledge cycle. */
  acknowledged?(): void;
}

export interface PendingInterrupt {
  readonly source: string;
  readonly level: number;
  /** Null for an IRQ pin. */
  readonly vector: number | null;
  readonly iarb: number;
}

/** One source's request. */
export class InterruptLine {
  level = 0;

  constructor(
    private readonly interrupts: Interrupts,
    readonly source: InterruptSource,
    private readonly bit: number,
  ) {}

  /** Level 0 withdraws it. */
  request(level: number): void {
    const old = this.level;
    if (level === old) return;
    this.level = level;
    this.interrupts.moved(this.bit, old, level);
  }
}

/** Gathers the modules' requests for the CPU, and arbitrates between them. The requests are not saved state. */
export class Interrupts {
  /** The highest level requested. */
  level = 0;
  onLevel: () => void = () => {};
  private readonly lines: InterruptLine[] = [];
  /** For each level, a bit for each line that requests it. */
  private readonly requestsAt = [0, 0, 0, 0, 0, 0, 0, 0];
  /** A bit for each level that is requested. Bit 0 is always set, so that there is a highest. */
  private levels = 1;

  constructor(private readonly context: Context) {}

  /** Within a module, and between equal IARB values, the line made first wins. */
  line(source: InterruptSource): InterruptLine {
    const line = new InterruptLine(this, source, 1 << this.lines.length);
    this.lines.push(line);
    return line;
  }

  /** The line with this bit has changed its level. */
  moved(line: number, from: number, to: number): void {
    const { requestsAt } = this;
    requestsAt[to] |= line;
    const emptied = (requestsAt[from] &= ~line) === 0 ? 1 << from : 0;
    this.levels = (this.levels & ~emptied) | (1 << to) | 1;
    const level = 31 - Math.clz32(this.levels);
    if (level === this.level) return;
    this.level = level;
    this.context.cpu.setInterruptLevel(level);
    this.onLevel();
  }

  /** The winner of an acknowledge cycle, or undefined if nothing contends. */
  arbitrate(level: number): InterruptSource | undefined {
    let winner: InterruptSource | undefined;
    let best = 0;
    for (let left = this.requestsAt[level]; left !== 0; left &= left - 1) {
      const { source } = this.lines[31 - Math.clz32(left & -left)];
      const iarb = source.iarb();
      if (iarb > best) {
        winner = source;
        best = iarb;
      } else if (iarb === 0) {
        this.warnOfZero(source, level);
      } else if (iarb === best && winner && winner.module !== source.module) {
        this.warnOfTie(winner, source, level);
      }
    }
    return winner;
  }

  pending(): PendingInterrupt[] {
    return this.lines
      .filter((line) => line.level > 0)
      .map(({ source, level }) => ({
        source: source.name,
        level,
        vector: source.vector(),
        iarb: source.iarb(),
      }))
      .sort((a, b) => b.level - a.level || b.iarb - a.iarb);
  }

  private warnOfZero({ name, module }: InterruptSource, level: number): void {
    this.context.warn(
      'iarb-zero',
      module,
      `${name} requests a level ${level} interrupt, but IARB in the ${module} MCR is 0, so the CPU takes a ` +
        'spurious interrupt (vector 24) instead. Give IARB a value from 1 to 15.',
    );
  }

  private warnOfTie(winner: InterruptSource, other: InterruptSource, level: number): void {
    this.context.warn(
      'iarb-tie',
      other.module,
      `${winner.name} and ${other.name} both request level ${level} with IARB ${other.iarb()}, so a real chip ` +
        'could give either vector or neither. Give each module its own IARB.',
    );
  }
}
