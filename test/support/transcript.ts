const PATIENCE_MS = 30_000;

/** Text that arrives over time, and a way to wait for some of it. */
export class Transcript {
  text = '';
  /** Where the last match of `next` ended. */
  private position = 0;
  private ended = false;
  private readonly waiters = new Set<() => void>();

  add(text: string): void {
    this.text += text;
    for (const check of this.waiters) check();
  }

  end(): void {
    this.ended = true;
    this.add('');
  }

  /** Waits for the first match after the previous one. Its `input` begins where that one ended. */
  next(pattern: RegExp | string): Promise<RegExpExecArray> {
    const regex = typeof pattern === 'string' ? new RegExp(pattern.replace(/\W/g, '\\$&')) : pattern;
    return new Promise((resolve, reject) => {
      const finish = (match: RegExpExecArray | null) => {
        clearTimeout(timer);
        this.waiters.delete(check);
        if (!match) return reject(new Error(`Never saw ${pattern} in:\n${this.text.slice(-2000)}`));
        this.position += match.index + match[0].length;
        resolve(match);
      };
      const check = () => {
        const match = regex.exec(this.text.slice(this.position));
        if (match || this.ended) finish(match);
      };
      const timer = setTimeout(() => finish(null), PATIENCE_MS);
      this.waiters.add(check);
      check();
    });
  }
}
