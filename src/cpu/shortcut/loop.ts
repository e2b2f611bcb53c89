/**
 * The interpreter's inner loop: the common instructions, on the memory where they last found their operands. It stops
 * short of anything else, for `execute` to run. It is WebAssembly, so it needs no warming up, and it shares both its
 * instructions and the dispatcher with translated code.
 */
import { Context, SR } from '../core.ts';
import { Kind } from '../decoder/instruction.ts';
import { ABSENT } from '../decoder/stream.ts';
import { PLANS } from '../instructions/index.ts';
import { Use } from '../plan.ts';
import { Site } from '../site.ts';
import { type Code, type Label, W } from '../wasm/code.ts';
import { Left, LOOP_ONLY, MAX_QUALIFIERS, MAX_REGIONS, pushLinked, REGION_BITS } from '../wasm/dispatcher.ts';
import { Area, Shared } from '../wasm/layout.ts';
import { handBack, L, takeOver } from '../wasm/locals.ts';
import { SharedFunction } from '../wasm/module.ts';
import { TRANSLATIONS } from '../wasm/ops/index.ts';
import { assign } from '../wasm/ops/move.ts';
import { checkSr, setSr } from '../wasm/ops/status.ts';
import type { Subject } from '../wasm/writer.ts';
import {
  Charge,
  Chunk,
  CHUNK_SHIFT,
  Field,
  JUMP_HASH,
  JUMP_HASH_SHIFT,
  Part,
  QUALIFIED,
  RECORD_SHIFT,
} from './format.ts';
import { HandlerOperands, HandlerWriter, StandIn } from './operands.ts';
import { type Shape, SHAPES, Source } from './shapes.ts';

const FORMAT_SHIFT = 12;

function subjectOf({ op, size, source, toMemory, extra }: Shape): Subject {
  const kind = source === Source.Memory ? Kind.Indexed : source === Source.Count ? Kind.Quick : Kind.Register;
  const src = new Site({ ...ABSENT, kind, base: StandIn.SOURCE }, 0);
  const dst = new Site(
    { ...ABSENT, kind: toMemory ? Kind.Indexed : Kind.Register, base: StandIn.DESTINATION },
    0,
  );
  return { op, size, src, dst, extra, plan: PLANS[op] };
}

class LoopBuilder {
  private readonly e = new HandlerWriter();
  private readonly w = this.e.w;
  /** Where a handler can go when it is done: the usual way on, or to the address in DST. */
  private onward: Label = 0;
  private jump: Label = 0;
  /** The top of the loop, and ways out of it. */
  private next: Label = 0;
  private spent: Label = 0;
  private pause: Label = 0;
  private done: Label = 0;

  build(): Code {
    const { e, w } = this;
    takeOver(w);
    this.setRecord(w.get(L.RECORD));
    this.done = w.block(true);
    const atRecord = w.block(true);
    e.refusal = w.block();
    this.pause = w.block();
    this.spent = w.block();
    this.next = w.loop();
    this.jump = w.block();
    this.onward = w.block();
    const handlers = SHAPES.map(() => w.block()).reverse();
    this.emitAlarm(atRecord);
    e.field(2, Field.HANDLER).brTable([e.refusal, ...handlers], e.refusal);
    for (const shape of SHAPES) {
      w.end();
      this.emitHandler(subjectOf(shape));
    }
    w.end();
    this.emitWay(Field.COST, Field.AFTER);
    w.end();
    this.emitJump();
    w.end().end().i32(0).get(L.RECORD).setWord(Shared.PAUSED_AT).end().i32(Left.PAUSED).br(atRecord);
    w.end().i32(Left.REFUSED).end();

    w.i32(0);
    this.pushAddressOf(L.RECORD).setWord(Shared.PC).i32(0);
    this.pushChunk(L.RECORD, Chunk.CONTEXT).setWord(Shared.CONTEXT);
    w.end().get(L.PREVIOUS).if();
    w.i32(0);
    this.pushAddressOf(L.PREVIOUS).setWord(Shared.PCC).end();
    w.i32(0).word(Shared.INTERPRETED).word(Shared.BUDGET).op(W.add).get(L.BUDGET).op(W.sub);
    handBack(w.setWord(Shared.INTERPRETED));
    return w;
  }

  /** Takes the record's number from the stack. */
  private setRecord(w: Code): Code {
    return w.by(W.shl, RECORD_SHIFT).plus(Area.RECORDS).set(L.RECORD);
  }

  private pushChunk(record: L, field: Chunk): Code {
    const number = this.w.get(record).plus(-Area.RECORDS).by(W.shrU, CHUNK_SHIFT);
    return number.by(W.shl, Chunk.SHIFT).load(4, Area.CHUNKS + field);
  }

  private pushAddressOf(record: L): Code {
    const within = this.pushChunk(record, Chunk.ADDRESS)
      .get(record)
      .by(W.and, (1 << CHUNK_SHIFT) - 1);
    return within.by(W.shrU, RECORD_SHIFT - 1).op(W.add);
  }

  /** Counts the run, or leaves: for the alarm, for a breakpoint that may apply, or for a region that the budget allows. */
  private emitAlarm(atRecord: Label): void {
    const { w } = this;
    w.get(L.RECORD).loadSigned(2, Field.COUNTDOWN).tee(L.TEMP).by(W.gtS, 0).if();
    w.get(L.RECORD).get(L.TEMP).plus(-1).store(2, Field.COUNTDOWN).else();
    w.get(L.TEMP).op(W.eqz).brIf(this.pause);
    w.get(L.TEMP)
      .by(W.ltS, QUALIFIED + MAX_QUALIFIERS)
      .if();
    w.i32(0)
      .get(L.TEMP)
      .plus(MAX_REGIONS - QUALIFIED)
      .callIndirect()
      .brIf(this.pause)
      .else();
    w.i32(Left.BY_EDGE)
      .get(L.BUDGET)
      .get(L.TEMP)
      .op(W.add)
      .by(W.gtS, 0)
      .brIf(atRecord)
      .op(W.drop)
      .end()
      .end();
  }

  private emitHandler(i: Subject): void {
    const { e, w } = this;
    const operands = new HandlerOperands(e, i);
    if (i.op === 'bcc' || i.op === 'dbcc') return this.emitBranch(i);
    if (i.op === 'rte') return this.emitRte(i, operands);
    if (i.op === 'jmp' || i.op === 'jsr') this.checkTarget(operands.pushAddress(i.src));
    if (i.op === 'movemLoad' || i.op === 'movemStore') this.emitMovem(i, operands);
    else if (i.op === 'scc') this.emitSet(i, operands);
    else TRANSLATIONS[i.op]?.(e, i, operands);
    e.finish();
    w.br(i.op === 'jmp' || i.op === 'jsr' || i.op === 'rts' ? this.jump : this.onward);
  }

  /** As `clocksAfter`. */
  private charge(cost: Field): void {
    const { e, w } = this;
    w.get(L.BUDGET).i32(0);
    e.field(1, cost + Charge.REFILL)
      .op(W.sub)
      .get(L.TAIL)
      .get(L.RECORD)
      .loadSigned(1, cost + Charge.HEAD);
    w.tee(L.TEMP)
      .get(L.TAIL)
      .get(L.TEMP)
      .op(W.ltS)
      .op(W.select)
      .get(L.TAIL)
      .by(W.ltS, 0)
      .op(W.select)
      .op(W.add);
    e.field(1, cost + Charge.CLOCKS)
      .op(W.sub)
      .set(L.BUDGET);
    w.get(L.RECORD)
      .tee(L.PREVIOUS)
      .loadSigned(1, cost + Charge.TAIL)
      .set(L.TAIL);
  }

  private emitWay(cost: Field, link: Field): void {
    this.charge(cost);
    this.e.field(4, link).set(L.RECORD);
    this.goOn();
  }

  private goOn(): Code {
    return this.w.get(L.BUDGET).by(W.gtS, 0).brIf(this.next).br(this.spent);
  }

  private emitJump(): void {
    const { w } = this;
    this.charge(Field.COST);
    w.word(Shared.SYSTEM)
      .by(W.and, SR.S)
      .by(W.shrU, Math.log2(SR.S / Context.SUPERVISOR))
      .set(L.SRC);
    pushLinked(w, L.DST, L.SRC, L.RESULT)
      .get(L.RESULT)
      .by(W.and, MAX_REGIONS - 1)
      .op(W.eqz)
      .op(W.and)
      .if();
    this.setRecord(w.get(L.RESULT).by(W.and, ~LOOP_ONLY).by(W.shrU, REGION_BITS));
    this.goOn().end();
    w.i32(0).get(L.DST).setWord(Shared.PC).i32(0).get(L.SRC).setWord(Shared.CONTEXT);
    w.i32(Left.BY_EDGE).i32(Left.PAUSED).get(L.BUDGET).by(W.gtS, 0).op(W.select).br(this.done);
  }

  /** A target that is new to this jump is left to `execute`, which notes it for the translator. */
  private checkTarget(w: Code): void {
    w.get(L.RECORD)
      .op(W.add)
      .by(W.mul, JUMP_HASH)
      .by(W.shrU, JUMP_HASH_SHIFT)
      .load(1, Area.JUMPS_SEEN)
      .op(W.eqz);
    this.e.exitIf();
  }

  private pushCondition(): Code {
    this.e.field(2, Field.TRUTH_TABLE);
    return this.e.flags.pushBits().op(W.shrU).by(W.and, 1);
  }

  private emitSet(i: Subject, operands: HandlerOperands): void {
    this.w.i32(0);
    this.pushCondition().op(W.sub);
    assign(this.e, i, operands);
  }

  private emitBranch({ op, dst }: Subject): void {
    const { e, w } = this;
    if (op === 'bcc') {
      this.pushCondition().op(W.eqz).brIf(this.onward);
    } else {
      this.pushCondition().brIf(this.onward);
      w.get(e.reading(dst.base)).tee(L.DST).plus(-1).set(L.RESULT);
      e.setRegister(dst.base, 2, L.RESULT);
      e.finish();
      w.get(L.DST).by(W.and, 0xffff).op(W.eqz).if();
      this.emitWay(Field.EXPIRED_COST, Field.AFTER);
      w.end();
    }
    this.emitWay(Field.TAKEN_COST, Field.TARGET);
  }

  /** Only back to the supervisor code that an event cut short, since that is seldom a place with a link. */
  private emitRte({ src }: Subject, operands: HandlerOperands): void {
    const { e, w } = this;
    const place = operands.inView(src, Field.DESTINATION + Part.SPAN);
    operands.checkGate(place, place.local, Use.Read);
    w.get(place.local).plus(-4).set(L.DST);
    operands.checkGate(place, L.DST, Use.Read);
    // Reversed, the frame is its format word, pc and SR.
    w.get(L.DST).load(2, 0).by(W.shrU, FORMAT_SHIFT).word(Shared.PAUSED_AT).tee(L.RESULT).op(W.eqz).op(W.or);
    e.exitIf();
    this.pushAddressOf(L.RESULT).get(L.DST).load(4, 2).op(W.ne);
    this.pushChunk(L.RESULT, Chunk.CONTEXT).by(W.ne, Context.SUPERVISOR).op(W.or);
    e.exitIf();
    w.get(L.DST).load(2, 6).set(L.SRC);
    checkSr(e);
    operands.commit();
    setSr(e);
    e.finish();
    this.charge(Field.COST);
    w.get(L.RESULT).set(L.RECORD);
    this.goOn();
  }

  /** Longs only. Memory is reversed, so the host address falls as the register number rises. */
  private emitMovem({ op, src, dst }: Subject, operands: HandlerOperands): void {
    const { e, w } = this;
    const loads = op === 'movemLoad';
    const other = loads ? Field.DESTINATION : Field.SOURCE;
    const place = operands.inView(loads ? src : dst, other + Part.SPAN);
    const host = place.local;
    w.get(host);
    e.field(1, other + Part.SPAN)
      .op(W.sub)
      .set(L.DST);
    const check = w.loop();
    operands.checkGate(place, L.DST, loads ? Use.Read : Use.Write);
    w.get(L.DST).plus(4).tee(L.DST).get(host).op(W.leU).brIf(check).end();
    operands.commit();

    e.field(4, other + Part.LIST).set(L.SRC);
    const transfer = w.loop();
    w.get(L.SRC).op(W.ctz).by(W.shl, 2).set(L.DST);
    w.get(loads ? L.DST : host)
      .get(loads ? host : L.DST)
      .load(4, 0)
      .store(4, 0);
    w.get(host).plus(-4).set(host);
    w.get(L.SRC).get(L.SRC).plus(-1).op(W.and).tee(L.SRC).brIf(transfer).end();
  }
}

/** Its parameter is the number of a record. */
export const LOOP = new SharedFunction(() => new LoopBuilder().build());
