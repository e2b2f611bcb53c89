/** Writes the records that the shortcut loop runs, from what `execute` has learnt of each instruction. */
import { NO_VIEW, type View } from '../address-map.ts';
import { Context } from '../core.ts';
import {
  Condition,
  hasFixedTarget,
  inMemory,
  type Op,
  Reg,
  registerList,
  Second,
} from '../decoder/instruction.ts';
import { FRAME_BYTES } from '../exception.ts';
import { TRUTH_TABLES } from '../instructions/flags.ts';
import type { Memory } from '../memory.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Site } from '../site.ts';
import type { Cost } from '../timing.ts';
import { codeOf, SHORTCUT_LOOP } from '../wasm/dispatcher.ts';
import { Area, Shared } from '../wasm/layout.ts';
// prettier-ignore
import {
  Charge, Chunk, CHUNK_SHIFT, Field, JUMP_HASH, JUMP_HASH_SHIFT, numberOf, Part, RECORD_SHIFT, SCALE_SHIFT, Seen,
} from './format.ts';
import { CLEAR_HANDLER, handlerFor, mayClear, NO_HANDLER } from './shapes.ts';

const MAX_CHUNKS = (Area.END - Area.RECORDS) >> CHUNK_SHIFT;
/** From an address to its chunk, and to its record in that. */
const CODE_SHIFT = CHUNK_SHIFT - RECORD_SHIFT + 1;
const WITHIN_CHUNK = (1 << CODE_SHIFT) - 1;
const CONTEXT_BITS = 2;

export const LONGEST_COUNTDOWN = 0x7fff;
const LARGEST_CHARGE = 0x7f;
const JUMPS: ReadonlySet<Op> = new Set(['bsr', 'jmp', 'jsr']);

function chunkKey(address: number, context: number): number {
  return ((address >>> CODE_SHIFT) << CONTEXT_BITS) | context;
}

export class Records {
  private readonly data: DataView;
  private readonly bytes: Uint8Array;
  private readonly chunks = new Map<number, number>();
  private lastKey = -1;
  private lastChunk = 0;
  /** The views that have been described, by number. */
  private readonly views: View[] = [];
  /** False once something that is being written proves not to fit. */
  private fits = true;

  constructor(private readonly memory: Memory) {
    this.data = memory.view;
    this.bytes = memory.bytes;
  }

  get full(): boolean {
    return this.chunks.size === MAX_CHUNKS;
  }

  /** The record for an even address, or 0 if there is no room. */
  at(address: number, context: number): number {
    return this.find(address, context) || this.addChunk(address, context);
  }

  /** The record for an even address, or 0 if it has none yet. */
  find(address: number, context: number): number {
    const key = chunkKey(address, context);
    if (key !== this.lastKey) this.lastChunk = this.chunks.get((this.lastKey = key)) ?? 0;
    return this.lastChunk && this.lastChunk + ((address & WITHIN_CHUNK) << (RECORD_SHIFT - 1));
  }

  /** How the dispatcher starts the loop at an instruction. */
  codeOf({ record }: Prepared): number {
    return codeOf(SHORTCUT_LOOP, numberOf(record));
  }

  /** The instruction has been overwritten. */
  erase({ record }: Prepared): void {
    this.data.setInt32(record + Field.HANDLER, 0, true);
  }

  clear(): void {
    if (this.chunks.size === 0) return;
    this.bytes.fill(0, Area.JUMPS_SEEN, Area.CHUNKS);
    this.bytes.fill(0, Area.RECORDS, Area.RECORDS + (this.chunks.size << CHUNK_SHIFT));
    this.data.setInt32(4 * Shared.PAUSED_AT, 0, true);
    this.chunks.clear();
    this.lastKey = -1;
  }

  // The alarm

  countdown({ record }: Prepared): number {
    return this.data.getInt16(record + Field.COUNTDOWN, true);
  }

  /** How often it has run outside regions. */
  runs(i: Prepared): number {
    return i.runsAtAlarm - Math.max(0, this.countdown(i));
  }

  /** See `Field.COUNTDOWN`. */
  setCountdown(i: Prepared, count: number): void {
    i.runsAtAlarm = Math.min(this.runs(i), LONGEST_COUNTDOWN) + Math.max(0, count);
    this.data.setInt16(i.record + Field.COUNTDOWN, count, true);
  }

  /** Counts a run that the loop does not see. */
  count(i: Prepared): void {
    const left = this.countdown(i);
    if (left > 0) this.data.setInt16(i.record + Field.COUNTDOWN, left - 1, true);
  }

  // The rest of the record

  /** Call after `execute` has run the instruction, and so has found where its operands lie now. */
  bake(i: Prepared): void {
    if (i.record === 0) return;
    if (i.notes.targets) {
      const hash = Math.imul(i.record + i.notes.lastTarget, JUMP_HASH) >>> JUMP_HASH_SHIFT;
      this.bytes[Area.JUMPS_SEEN + hash] = 1;
    }
    if (i.bakedFrom === i.from.view && i.bakedTo === i.to.view) return;
    i.bakedFrom = i.from.view;
    i.bakedTo = i.to.view;
    const handler = mayClear(i) ? CLEAR_HANDLER : handlerFor(i);
    const written = handler !== NO_HANDLER && this.write(i);
    // The loop refuses most writes outside memory, so it is not worth entering for one.
    i.shortcut = written && handler !== CLEAR_HANDLER;
    this.data.setUint16(i.record + Field.HANDLER, written ? handler : NO_HANDLER, true);
  }

  private addChunk(address: number, context: number): number {
    if (this.full) return 0;
    const number = this.chunks.size;
    const description = Area.CHUNKS + (number << Chunk.SHIFT);
    this.data.setInt32(description + Chunk.ADDRESS, address & ~WITHIN_CHUNK, true);
    this.data.setInt32(description + Chunk.CONTEXT, context, true);
    this.chunks.set(chunkKey(address, context), Area.RECORDS + (number << CHUNK_SHIFT));
    this.lastKey = -1;
    return this.find(address, context);
  }

  private write(i: Prepared): boolean {
    const { data, bytes } = this;
    const { op, record, src, dst, extra } = i;
    this.fits = true;
    this.writeOperand(record + Field.SOURCE, src, i.from.view);
    this.writeOperand(record + Field.DESTINATION, dst, i.to.view);
    if (op === 'rte') return this.writeRte(i);
    if (op === 'movemLoad' || op === 'movemStore') return this.writeMovem(i);

    const jumps = op === 'bcc' ? extra === Condition.TRUE : JUMPS.has(op) && hasFixedTarget(i);
    if (jumps) this.writeWay(i, Field.AFTER, src.value, Field.COST, op === 'bcc' ? i.taken : i.usual);
    else this.writeWay(i, Field.AFTER, i.next, Field.COST, i.usual);

    if (op === 'bsr' || op === 'jsr') data.setInt32(record + Field.RETURN_ADDRESS, i.next, true);
    if (op === 'mulLong' || op === 'divLong')
      bytes[record + Field.DESTINATION + Part.SECOND] = 4 * (extra & Second.REGISTER);
    if (op === 'bcc' || op === 'dbcc') this.writeWay(i, Field.TARGET, src.value, Field.TAKEN_COST, i.taken);
    if (op === 'dbcc') this.writeCost(record + Field.EXPIRED_COST, i.expired, 0, 0);
    if (op === 'bcc' || op === 'dbcc' || op === 'scc')
      data.setUint16(record + Field.TRUTH_TABLE, TRUTH_TABLES[extra], true);
    return this.fits;
  }

  private writeOperand(at: number, site: Site, view: View): void {
    const { data, bytes } = this;
    data.setInt32(at + Part.OFFSET, site.offset, true);
    bytes[at + Part.BASE] = 4 * site.base;
    bytes[at + Part.INDEX] = 4 * site.index;
    bytes[at + Part.SHIFTS] = site.indexSpare | (site.scale << SCALE_SHIFT);
    bytes[at + Part.STEP] = site.step;
    data.setUint16(at + Part.VIEW, this.describe(view), true);
  }

  /** Gives the host address of the view's `Seen`. */
  private describe(view: View): number {
    const at = Area.VIEWS + view.number * Seen.SIZE;
    if (this.views[view.number] === view) return at;
    this.views[view.number] = view;
    const { data } = this;
    data.setInt32(at + Seen.START, view.start, true);
    data.setInt32(at + Seen.TOP, view.top, true);
    data.setInt32(at + Seen.GATES, this.memory.gates, true);
    data.setInt32(at + Seen.BYTES, view.size, true);
    data.setInt32(at + Seen.WORDS, view.size >> 1, true);
    data.setInt32(at + Seen.LONGS, Math.max(0, (view.size >> 1) - 1), true);
    return at;
  }

  /** The wait states of one transfer to an operand that is used so. */
  private waitsOf({ view }: Site, use: Use, i: Prepared): number {
    if (use === Use.None || mayClear(i)) return 0;
    if (view === NO_VIEW || (use & Use.Write && !view.window.writable)) this.fits = false;
    return view.waitsFor(i.plan.stack ? 4 : i.size);
  }

  /** One way on from the instruction: where it leads, and what it costs. */
  private writeWay(i: Prepared, link: Field, address: number, field: Field, cost: Cost, transfers = 1): void {
    const next = address & 1 ? 0 : this.at(address, (i.context & Context.SUPERVISOR) | cost.loop);
    if (next === 0) this.fits = false;
    this.data.setInt32(i.record + link, next, true);

    const { plan, from, to } = i;
    const source = plan.stack === Use.Read ? Use.Read : inMemory(from) ? plan.src : Use.None;
    const destination = plan.stack === Use.Write ? Use.Write : inMemory(to) ? plan.dst : Use.None;
    const toWaits = this.waitsOf(to, destination, i);
    const waits = this.waitsOf(from, source, i) + (destination === Use.Modify ? 2 * toWaits : toWaits);
    this.writeCost(i.record + field, cost, transfers * waits, destination & Use.Write ? toWaits : 0);
  }

  private writeCost(
    at: number,
    { head, clocks, refill, tail }: Cost,
    waits: number,
    writeWaits: number,
  ): void {
    const { bytes } = this;
    if (Math.max(head, (clocks + waits) >> 1, refill, tail + writeWaits) > LARGEST_CHARGE) this.fits = false;
    bytes[at + Charge.HEAD] = head;
    bytes[at + Charge.CLOCKS] = clocks + waits;
    bytes[at + Charge.REFILL] = refill;
    bytes[at + Charge.TAIL] = tail < 0 ? tail : tail + writeWaits;
  }

  /** It reads a frame of two longs at SP. */
  private writeRte(i: Prepared): boolean {
    this.bytes[i.record + Field.SOURCE + Part.BASE] = 4 * Reg.SP;
    this.bytes[i.record + Field.SOURCE + Part.STEP] = FRAME_BYTES[0x0];
    this.bytes[i.record + Field.DESTINATION + Part.SPAN] = FRAME_BYTES[0x0] - 4;
    this.writeWay(i, Field.AFTER, i.next, Field.COST, i.usual, FRAME_BYTES[0x0] / 4);
    return this.fits;
  }

  /** The operand is made to give the lowest address, and to step over the whole list. */
  private writeMovem(i: Prepared): boolean {
    const loads = i.op === 'movemLoad';
    const { offset, step } = loads ? i.src : i.dst;
    const operand = i.record + (loads ? Field.SOURCE : Field.DESTINATION);
    const other = i.record + (loads ? Field.DESTINATION : Field.SOURCE);
    const count = registerList(i.extra).length;
    // The chip reads one operand too many.
    const transfers = loads ? count + 1 : count;
    this.data.setInt32(operand + Part.OFFSET, step < 0 ? count * step : offset, true);
    this.bytes[operand + Part.STEP] = count * step;
    this.data.setInt32(other + Part.LIST, i.extra, true);
    this.bytes[other + Part.SPAN] = 4 * (transfers - 1);
    this.writeWay(i, Field.AFTER, i.next, Field.COST, i.usual, transfers);
    return this.fits && count > 0;
  }
}
