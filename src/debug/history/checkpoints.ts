/** Saved states along one time line, with the memory pages that changed between them. */
import { type Memory, PAGE_SIZE } from '../../cpu/memory.ts';

/** What a saved chip and a page's wrapper take on the heap, near enough. */
const STATE_BYTES = 8192;
const PAGE_BYTES = PAGE_SIZE + 256;

/** With this many dirty pages, finding new memory for their copies costs several times as much as copying. */
const MANY_PAGES = 64;
/** So only one in this many such checkpoints is kept. The others soon hand their memory on. */
const KEEP_ONE_IN = 12;
/** With fewer new pages than this among the dirty ones, the firmware is going over the same memory again. */
const FRESH_SHARE = 0.1;

type Pages = Map<number, Uint8Array>;

export interface Checkpoint<State> {
  readonly clock: number;
  readonly state: State;
  /** It is forgotten once two large ones have followed it. */
  readonly fleeting: boolean;
  /**
   * At least the pages that differ from the checkpoint before, as they are at this one. The first checkpoint has
   * every page that changes at any later time.
   */
  pages: Pages;
}

/**
 * Each checkpoint holds new contents, not old ones, so the machine can be put at any of them from anywhere, and
 * one can be added between two others.
 */
export class Checkpoints<State> {
  private readonly memory: Memory;
  private list: Checkpoint<State>[] = [];
  /** The one last taken or restored. Memory differs from it only in its dirty pages. */
  private current: Checkpoint<State> | undefined;
  private pageCount = 0;
  private largeCount = 0;

  constructor(memory: Memory) {
    this.memory = memory;
    memory.onDirty = (page) => {
      const first = this.list.at(0);
      if (!first || first.pages.has(page)) return;
      first.pages.set(page, memory.copyPage(page));
      this.pageCount++;
    };
  }

  get count(): number {
    return this.list.length;
  }

  get bytes(): number {
    return this.list.length * STATE_BYTES + this.pageCount * PAGE_BYTES;
  }

  get first(): Checkpoint<State> {
    return this.list[0];
  }

  /** The latest one at or before `clock`, or else the first. */
  atOrBefore(clock: number): Checkpoint<State> {
    return this.list[Math.max(0, this.countUpTo(clock) - 1)];
  }

  clear(): void {
    this.list = [];
    this.current = undefined;
    this.pageCount = 0;
  }

  /** A `routine` one is taken only because time has passed, and nobody is about to come back to it. */
  take(clock: number, state: State, routine: boolean): void {
    const { memory } = this;
    const pages: Pages = new Map();
    const large = memory.dirtyPages.size >= MANY_PAGES;
    const fleeting = routine && large && ++this.largeCount % KEEP_ONE_IN !== 0;
    // A page's first write after cleaning costs more than copying it, so pages that keep changing are left dirty.
    const leaveDirty = fleeting && this.samePagesAgain;
    if (this.current) {
      const spare = large ? this.retireFleeting(this.current) : [];
      for (const page of memory.dirtyPages) pages.set(page, memory.copyPage(page, spare.pop()));
    }
    if (!leaveDirty) memory.clean();
    this.pageCount += pages.size;
    this.current = { clock, state, fleeting, pages };
    this.list.splice(this.countUpTo(clock), 0, this.current);
  }

  /** Puts memory back as it was at `target`. The caller restores the state. */
  restoreMemory(target: Checkpoint<State>): void {
    const { list, memory } = this;
    const to = list.indexOf(target);
    const from = list.indexOf(this.current!);
    const stale = new Set(memory.dirtyPages);
    for (let index = Math.min(from, to) + 1; index <= Math.max(from, to); index++) {
      for (const page of list[index].pages.keys()) stale.add(page);
    }
    for (let index = to; index >= 0 && stale.size > 0; index--) {
      const { pages } = list[index];
      for (const page of pages.size < stale.size ? pages.keys() : stale) {
        const copy = pages.get(page);
        if (copy && stale.delete(page)) memory.restorePage(page, copy);
      }
    }
    memory.clean();
    this.current = target;
  }

  /** Forgets those after `clock`, which must not be before the current one. */
  dropAfter(clock: number): void {
    for (const { pages } of this.list.splice(this.countUpTo(clock))) this.pageCount -= pages.size;
  }

  /**
   * Forgets the one whose loss leaves the smallest gap for its distance from `now`, so that gaps grow with
   * distance. False if none can go.
   */
  thin(now: number): boolean {
    const { list } = this;
    let best = -1;
    let least = Infinity;
    for (let index = 1; index < list.length - 1; index++) {
      const gap = list[index + 1].clock - list[index - 1].clock;
      const loss = gap / (Math.abs(list[index].clock - now) + 1);
      if (loss < least && list[index] !== this.current) [best, least] = [index, loss];
    }
    if (best >= 0) this.mergeIntoNext(best);
    return best >= 0;
  }

  /** Makes the second checkpoint the start of history. False if the machine is not yet past it. */
  dropFirst(): boolean {
    const { list, memory } = this;
    if (list[0] === this.current) return false;
    this.mergeIntoNext(0);
    const changing = new Set(memory.dirtyPages);
    for (const { pages } of list.slice(1)) for (const page of pages.keys()) changing.add(page);
    for (const page of list[0].pages.keys()) {
      if (!changing.has(page) && list[0].pages.delete(page)) this.pageCount--;
    }
    return true;
  }

  /** Whether nearly all the dirty pages changed before the current checkpoint too. */
  private get samePagesAgain(): boolean {
    const { dirtyPages } = this.memory;
    let fresh = 0;
    for (const page of dirtyPages) if (!this.current?.pages.has(page)) fresh++;
    return fresh < dirtyPages.size * FRESH_SHARE;
  }

  /** Forgets the one before `latest`, if it is fleeting. `latest` stays, in case the machine stops just after. */
  private retireFleeting(latest: Checkpoint<State>): Uint8Array[] {
    const index = this.list.lastIndexOf(latest) - 1;
    return index > 0 && this.list[index].fleeting ? this.mergeIntoNext(index) : [];
  }

  /** Gives the copies that are no longer needed. */
  private mergeIntoNext(index: number): Uint8Array[] {
    const [{ pages }] = this.list.splice(index, 1);
    const next = this.list[index];
    const spare: Uint8Array[] = [];
    next.pages.forEach((copy, page) => {
      const older = pages.get(page);
      if (older) spare.push(older);
      pages.set(page, copy);
    });
    next.pages = pages;
    this.pageCount -= spare.length;
    return spare;
  }

  private countUpTo(clock: number): number {
    let [low, high] = [0, this.list.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.list[middle].clock <= clock) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
