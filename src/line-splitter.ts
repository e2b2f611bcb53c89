/**
 * Cuts a stream of text into lines, wherever its chunks end. A line that passes `limit` is given at once, cut to one
 * character more, so that its reader can refuse it. The rest of that line is thrown away.
 */
export class LineSplitter {
  private partial = '';
  private skipping = false;
  private afterReturn = false;

  constructor(private readonly limit: number) {}

  /** Lines may end in LF, CR or both. */
  *push(text: string): Generator<string> {
    if (text === '') return;
    const pieces = text.slice(Number(this.afterReturn && text[0] === '\n')).split(/\r\n?|\n/);
    this.afterReturn = text.endsWith('\r');
    for (const [index, piece] of pieces.entries()) {
      const ended = index < pieces.length - 1;
      if (!this.skipping) {
        this.partial += piece;
        this.skipping = this.partial.length > this.limit;
        if (ended || this.skipping) yield this.take();
      }
      if (ended) this.skipping = false;
    }
  }

  /** The last line, if it had no end. */
  *end(): Generator<string> {
    if (this.partial !== '') yield this.take();
  }

  private take(): string {
    const line = this.partial.slice(0, this.limit + 1);
    this.partial = '';
    return line;
  }
}
