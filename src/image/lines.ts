import { indexAtOrBelow } from './search.ts';
import type { SymbolTable } from './symbols.ts';

export interface SourceLine {
  /** As the compiler recorded it, with forward slashes. */
  readonly file: string;
  readonly line: number;
}

/** The code from `address` up to `end` comes from one line. */
export interface LineRange extends SourceLine {
  readonly address: number;
  readonly end: number;
  /** Whether the compiler recommends it for a breakpoint. */
  readonly statement: boolean;
}

export function withForwardSlashes(path: string): string {
  return path.replaceAll('\\', '/').replace(/^(\.\/)+/, '');
}

export class LineTable {
  private readonly ranges: readonly LineRange[];
  /** Optimised code has lines that own no bytes. They can take a breakpoint but describe no address. */
  private readonly filled: readonly LineRange[];
  private readonly symbols: SymbolTable;

  constructor(ranges: readonly LineRange[], symbols: SymbolTable) {
    this.ranges = ranges.toSorted((a, b) => a.address - b.address);
    this.filled = this.ranges.filter((range) => range.end > range.address);
    this.symbols = symbols;
  }

  at(address: number): SourceLine | undefined {
    const range = this.filled[indexAtOrBelow(this.filled, address)];
    return range && address < range.end ? { file: range.file, line: range.line } : undefined;
  }

  /**
   * Where to break for a line: its first address in each function that has code for it. A line without code
   * stands for the next that has some. Either `file` or the recorded path may leave out leading folders.
   */
  find(file: string, line: number): number[] {
    const wanted = `/${withForwardSlashes(file).replace(/^\//, '')}`;
    const matches = (path: string): boolean => `/${path}`.endsWith(wanted) || wanted.endsWith(`/${path}`);
    const later = this.ranges.filter((range) => range.statement && range.line >= line && matches(range.file));
    const nearest = later.reduce((least, range) => Math.min(least, range.line), Infinity);
    const firsts = new Map<unknown, number>();
    for (const { address } of later.filter((range) => range.line === nearest)) {
      const owner = this.symbols.at(address);
      if (!firsts.has(owner)) firsts.set(owner, address);
    }
    return [...firsts.values()];
  }
}
