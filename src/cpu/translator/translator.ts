import type { CodeCache } from '../code-cache.ts';
import type { Core } from '../core.ts';
import type { CpuOptions } from '../cpu.ts';
import type { Prepared } from '../prepared.ts';

export class Translator {
  constructor(
    readonly core: Core,
    readonly cache: CodeCache,
    readonly options: CpuOptions,
  ) {}
  setAlarm(i: Prepared): void {
    i.alarm = i.breakpoint ? 0 : 1 << 29;
  }
  run(i: Prepared): Prepared | undefined {
    i.runs = 0;
    return i;
  }
  breakpointChanged(i: Prepared): void {
    this.setAlarm(i);
  }
  overwritten(i: Prepared): void {
    void i;
  }
  watchesChanged(): void {}
  clear(): void {}
}
