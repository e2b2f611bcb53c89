import { hex } from '../hex.ts';
import { indexAtOrBelow } from './search.ts';

export interface ImageSymbol {
  readonly name: string;
  readonly address: number;
  /** 0 if the file does not say, as is usual in assembly language. */
  readonly size: number;
  /** A constant is a number from `.equ` or a linker script, and need not be an address. */
  readonly kind: 'function' | 'object' | 'label' | 'constant';
  readonly global: boolean;
  /** How many bytes from `address` it may name: its size, or else the rest of its section. */
  readonly reach: number;
}

/** Among symbols with one name or one address, the highest is the one to use. */
function rank(symbol: ImageSymbol): number {
  return (symbol.size > 0 ? 2 : 0) + Number(symbol.global);
}

export class SymbolTable {
  /** In order of address. */
  readonly all: readonly ImageSymbol[];

  private readonly byName = new Map<string, ImageSymbol>();
  private readonly sized: readonly ImageSymbol[];
  private readonly places: readonly ImageSymbol[];

  constructor(symbols: readonly ImageSymbol[]) {
    this.all = symbols.toSorted((a, b) => a.address - b.address || rank(a) - rank(b));
    this.places = this.all.filter((symbol) => symbol.reach > 0);
    this.sized = this.places.filter((symbol) => symbol.size > 0);
    for (const symbol of symbols) {
      if (symbol.global || !this.byName.has(symbol.name)) this.byName.set(symbol.name, symbol);
    }
  }

  /** A global symbol wins over static ones of the same name. */
  find(name: string): ImageSymbol | undefined {
    return this.byName.get(name);
  }

  /** The function or object that holds `address`, or else the label before it in its section. */
  at(address: number): ImageSymbol | undefined {
    return [this.sized, this.places]
      .map((symbols): ImageSymbol | undefined => symbols[indexAtOrBelow(symbols, address)])
      .find((symbol) => symbol && address - symbol.address < symbol.reach);
  }

  /** `main` or `main+0x1a`. */
  describe(address: number): string | undefined {
    const symbol = this.at(address);
    if (!symbol) return undefined;
    return address === symbol.address ? symbol.name : `${symbol.name}+${hex(address - symbol.address, 1)}`;
  }
}
