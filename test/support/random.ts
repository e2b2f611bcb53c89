/** A small seeded generator (xorshift32), so that one number names a whole test case. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed, 0x9e3779b1) || 1;
  }

  long(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return this.state >>> 0;
  }

  below(limit: number): number {
    return Math.floor((this.long() / 2 ** 32) * limit);
  }

  chance(percent: number): boolean {
    return this.below(1000) < percent * 10;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** A register value, often one at which carries and overflows turn. */
  value(): number {
    if (this.chance(40)) return this.long();
    if (this.chance(50)) return this.below(70);
    return (this.pick([0, 0x80, 0x100, 0x8000, 0x10000, 0x80000000]) + this.below(3) - 1) >>> 0;
  }
}
