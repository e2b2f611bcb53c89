/** Prepared instructions by address. Whatever overwrites or remaps one drops it here. */
import { NO_VIEW, type View } from './address-map.ts';
import { Context, type Core, programSpace } from './core.ts';
import { decode, MAX_LENGTH } from './decoder/decode.ts';
import { PLANS } from './instructions/index.ts';
import { Gate } from './memory.ts';
import { Prepared } from './prepared.ts';
import { numberOf } from './shortcut/format.ts';
import type { Records } from './shortcut/records.ts';

/** More than this and the cache starts again, so that memory stays bounded. */
const CAPACITY = 200_000;
const enum Recent {
  SLOTS = 0x1000,
}
const CONTEXTS = (Context.LOOP | Context.SUPERVISOR) + 1;
/** Instructions are also listed by where they lie in memory, in chunks of this many bytes. */
const CHUNK = 64;
/** How far away an instruction can start and still share a gate with another. */
const NEARBY = 2 * MAX_LENGTH;

/** Matches no look-up, since no context is negative. */
const VACANT = new Prepared(
  decode(() => 0, 0),
  -CONTEXTS,
  NO_VIEW,
  0,
  PLANS,
);

function slotOf(address: number, context: number): number {
  return ((address >> 1) + (context << 10)) & (Recent.SLOTS - 1);
}

function offsetOf({ view, address }: Prepared): number {
  return view.offsetOf(address);
}

export interface CacheListener {
  added(instruction: Prepared): void;
  overwritten(instruction: Prepared): void;
  cleared(instructions: Iterable<Prepared>): void;
}

export class CodeCache {
  private readonly recent: Prepared[] = new Array<Prepared>(Recent.SLOTS).fill(VACANT);
  /** All of them, by the numbers of their records. */
  private all: (Prepared | undefined)[] = [];
  private readonly chunks = new Map<number, Prepared[]>();
  private count = 0;

  constructor(
    private readonly core: Core,
    private readonly records: Records,
    private readonly listener: CacheListener,
  ) {
    core.memory.onCodeWrite = (offset, length) => this.overwrite(offset, length);
    core.map.onFlush = () => this.clear();
  }

  /** The instruction at `address`, unless it is not wholly in one window and so must be fetched each time. */
  at(address: number, context: number): Prepared | undefined {
    const recent = this.recent[slotOf(address, context)];
    return recent.address === address && recent.context === context ? recent : this.fill(address, context);
  }

  /** The instruction at `address` if it has been met. */
  known(address: number, context: number): Prepared | undefined {
    const record = address & 1 ? 0 : this.records.find(address, context);
    return record === 0 || numberOf(record) >= this.all.length ? undefined : this.all[numberOf(record)];
  }

  knownInAnyContext(address: number): Prepared[] {
    return Array.from({ length: CONTEXTS }, (_, context) => this.known(address, context) ?? []).flat();
  }

  private fill(address: number, context: number): Prepared | undefined {
    const instruction = this.known(address, context) ?? this.prepare(address, context);
    if (instruction) this.recent[slotOf(address, context)] = instruction;
    return instruction;
  }

  private prepare(address: number, context: number): Prepared | undefined {
    const { memory, map } = this.core;
    const view: View | undefined = address & 1 ? undefined : map.find(address, programSpace(context));
    if (!view) return undefined;
    const decoded = decode((at) => (view.holds(at, 2) ? memory.read(view.offsetOf(at), 2) : 0), address);
    if (!view.holds(address, decoded.length)) return undefined;
    if (this.count >= CAPACITY || this.records.full) this.clear();

    const instruction = new Prepared(decoded, context, view, view.window.wordClocks, PLANS);
    instruction.record = this.records.at(address, context);
    const offset = offsetOf(instruction);
    const chunk = this.chunks.get(Math.floor(offset / CHUNK));
    if (chunk) chunk.push(instruction);
    else this.chunks.set(Math.floor(offset / CHUNK), [instruction]);
    memory.mark(offset, instruction.length, Gate.CODE, true);
    const number = numberOf(instruction.record);
    while (this.all.length <= number) this.all.push(undefined);
    this.all[number] = instruction;
    this.count++;
    this.listener.added(instruction);
    return instruction;
  }

  private *near(offset: number, reach: number): Generator<[number, Prepared[]]> {
    for (let key = Math.floor((offset - reach) / CHUNK); key * CHUNK <= offset + reach; key++) {
      const chunk = this.chunks.get(key);
      if (chunk) yield [key, chunk];
    }
  }

  private overwrite(offset: number, length: number): void {
    const hit = (i: Prepared): boolean => offsetOf(i) < offset + length && offset < offsetOf(i) + i.length;
    let dropped = false;
    for (const [key, chunk] of this.near(offset, MAX_LENGTH)) {
      if (!chunk.some(hit)) continue;
      dropped = true;
      for (const instruction of chunk.filter(hit)) this.drop(instruction);
      const kept = chunk.filter((instruction) => !hit(instruction));
      if (kept.length > 0) this.chunks.set(key, kept);
      else this.chunks.delete(key);
    }
    if (!dropped) return;
    // Gates are shared with the neighbours, which must keep theirs.
    for (const [, chunk] of this.near(offset, 2 * NEARBY)) {
      for (const kept of chunk) this.core.memory.mark(offsetOf(kept), kept.length, Gate.CODE, true);
    }
  }

  private drop(instruction: Prepared): void {
    const { record, length } = instruction;
    this.core.memory.mark(offsetOf(instruction), length, Gate.CODE, false);
    this.all[numberOf(record)] = undefined;
    this.count--;
    this.listener.overwritten(instruction);
    this.records.erase(instruction);
    instruction.retire();
  }

  private clear(): void {
    this.listener.cleared([...this.chunks.values()].flat());
    this.records.clear();
    for (const [key, chunk] of this.chunks) {
      this.core.memory.mark(key * CHUNK, CHUNK + MAX_LENGTH, Gate.CODE, false);
      for (const instruction of chunk) instruction.retire();
    }
    this.chunks.clear();
    this.all = [];
    this.count = 0;
  }
}
