/** How the shortcut loop gets from one record to the next, and what that costs in clocks. */
import { Context, SR } from '../core.ts';
import { type Code, type Label, W } from '../wasm/code.ts';
import { Left, LOOP_ONLY, MAX_REGIONS, pushLinked, REGION_BITS } from '../wasm/dispatcher.ts';
import { Area, Shared } from '../wasm/layout.ts';
import { L } from '../wasm/locals.ts';
import { Charge, Chunk, CHUNK_SHIFT, Field, RECORD_SHIFT } from './format.ts';

const WITHIN_CHUNK = (1 << CHUNK_SHIFT) - 1;

export class Ways {
  /** Where a handler can go when it is done: the usual way on, or to the address in DST. */
  onward: Label = 0;
  jump: Label = 0;
  /** The top of the loop, the way out when the budget is spent, and the way out with the shared pc set. */
  next: Label = 0;
  spent: Label = 0;
  done: Label = 0;

  constructor(private readonly w: Code) {}

  /** Takes the record's number from the stack. */
  setRecord(): Code {
    return this.w.by(W.shl, RECORD_SHIFT).plus(Area.RECORDS).set(L.RECORD);
  }

  pushChunk(record: L, field: Chunk): Code {
    const number = this.w.get(record).plus(-Area.RECORDS).by(W.shrU, CHUNK_SHIFT);
    return number.by(W.shl, Chunk.SHIFT).load(4, Area.CHUNKS + field);
  }

  pushAddressOf(record: L): Code {
    const within = this.pushChunk(record, Chunk.ADDRESS).get(record).by(W.and, WITHIN_CHUNK);
    return within.by(W.shrU, RECORD_SHIFT - 1).op(W.add);
  }

  /** As `clocksAfter`: the overlap is the refill after a change of flow, or else the lesser of tail and head. */
  charge(cost: Field): void {
    const { w } = this;
    w.get(L.BUDGET).i32(0).get(L.RECORD);
    w.load(1, cost + Charge.REFILL).op(W.sub);
    w.get(L.TAIL).get(L.RECORD);
    w.loadSigned(1, cost + Charge.HEAD).tee(L.TEMP);
    w.get(L.TAIL).get(L.TEMP).op(W.ltS).op(W.select);
    w.get(L.TAIL).by(W.ltS, 0).op(W.select).op(W.add).get(L.RECORD);
    w.load(1, cost + Charge.CLOCKS).op(W.sub);
    w.set(L.BUDGET).get(L.RECORD).tee(L.PREVIOUS);
    w.loadSigned(1, cost + Charge.TAIL).set(L.TAIL);
  }

  /** To the record in RECORD. */
  goOn(): Code {
    return this.w.get(L.BUDGET).by(W.gtS, 0).brIf(this.next).br(this.spent);
  }

  follow(cost: Field, link: Field): Code {
    this.charge(cost);
    this.w.get(L.RECORD).load(4, link).set(L.RECORD);
    return this.goOn();
  }

  /** Pushes whether anything is linked at the address in DST, and sets RESULT to it. */
  pushLinked(): Code {
    const toContext = Math.log2(SR.S / Context.SUPERVISOR);
    this.w.word(Shared.SYSTEM).by(W.and, SR.S).by(W.shrU, toContext).set(L.CONTEXT);
    return pushLinked(this.w, L.DST, L.CONTEXT, L.RESULT);
  }

  /** To the address in DST: in the loop if a record is linked there, and otherwise through the dispatcher. */
  followJump(): void {
    const { w } = this;
    this.charge(Field.COST);
    this.pushLinked().get(L.RESULT);
    w.by(W.and, MAX_REGIONS - 1).op(W.eqz);
    w.op(W.and).if();
    w.get(L.RESULT).by(W.and, ~LOOP_ONLY).by(W.shrU, REGION_BITS);
    this.setRecord();
    this.goOn().end();
    w.i32(0).get(L.DST).setWord(Shared.PC).i32(0).get(L.CONTEXT).setWord(Shared.CONTEXT);
    w.i32(Left.BY_EDGE).i32(Left.PAUSED).get(L.BUDGET).by(W.gtS, 0).op(W.select).br(this.done);
  }
}
