import { UserError } from '../../errors.ts';

/** A command was given the wrong words. The message is followed by its usage. */
export class UsageError extends UserError {}

export interface Location {
  readonly address: number;
  /** Of a symbol, if known. */
  readonly size?: number;
}

/** The words of a monitor command, read from left to right. Quotes keep spaces in a word. */
export class Words {
  private readonly words: string[];

  constructor(
    line: string,
    private readonly findSymbol: (name: string) => Location | undefined,
  ) {
    // A backslash stays as it is, for the sake of Windows paths.
    this.words = [...line.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map((m) => m[1] ?? m[2] ?? m[0]);
  }

  get atEnd(): boolean {
    return this.words.length === 0;
  }

  /** `what` names the word in the message if it is missing. */
  word(what: string): string {
    const word = this.words.shift();
    if (word === undefined) throw new UsageError(`Missing ${what}.`);
    return word;
  }

  /** All that are left. */
  rest(): string[] {
    return this.words.splice(0);
  }

  /** Takes the next word if it is one of `choices`, in either case. */
  optional<T extends string>(...choices: readonly T[]): T | undefined {
    const choice = choices.find((text) => text === this.words[0]?.toLowerCase());
    if (choice !== undefined) this.words.shift();
    return choice;
  }

  oneOf<T extends string>(...choices: readonly T[]): T {
    const choice = this.optional(...choices);
    if (choice !== undefined) return choice;
    const found = this.atEnd ? '' : `, not "${this.words[0]}"`;
    throw new UsageError(`Expected one of ${choices.join(', ')}${found}.`);
  }

  onOrOff(): boolean {
    return this.oneOf('on', 'off') === 'on';
  }

  /** Takes the next word if it is a whole number: decimal, or hexadecimal after `0x` or `$`. */
  optionalNumber(what: string, most = Number.MAX_SAFE_INTEGER): number | undefined {
    if (!/^(\d+|(0x|\$)[\da-f]+)$/i.test(this.words[0] ?? '')) return undefined;
    const word = this.word(what);
    const value = Number(word.replace('$', '0x'));
    if (value > most) throw new UsageError(`${word} is too large for ${what}; the most is ${most}.`);
    return value;
  }

  number(what: string, most?: number): number {
    const value = this.optionalNumber(what, most);
    if (value === undefined) throw new UsageError(`Expected a number for ${what}, not "${this.word(what)}".`);
    return value;
  }

  /** A number, or a symbol of the image that the server loaded. */
  location(): Location {
    const address = this.optionalNumber('an address', 0xffffffff);
    if (address !== undefined) return { address };
    const name = this.word('an address');
    const symbol = this.findSymbol(name);
    if (!symbol)
      throw new UserError(`The server's images have no symbol "${name}". Give its address instead.`);
    return symbol;
  }

  /** Commands call this before they act, so that a mistyped line does nothing. */
  end(): void {
    if (!this.atEnd) throw new UsageError(`Unexpected "${this.words[0]}".`);
  }
}
