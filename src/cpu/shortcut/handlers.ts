/** The shortcut loop's handlers. Most are what regions use too. Those here need more from the record than operands. */
import { Context } from '../core.ts';
import { Kind, type Op } from '../decoder/instruction.ts';
import { ABSENT } from '../decoder/stream.ts';
import { FORMAT_SHIFT } from '../exception.ts';
import { PLANS } from '../instructions/index.ts';
import { Use } from '../plan.ts';
import { Site } from '../site.ts';
import { type Code, W } from '../wasm/code.ts';
import { Area, Shared } from '../wasm/layout.ts';
import { L } from '../wasm/locals.ts';
import { TRANSLATIONS } from '../wasm/ops/index.ts';
import { assign } from '../wasm/ops/move.ts';
import { checkSr, setSr } from '../wasm/ops/status.ts';
import type { Subject } from '../wasm/writer.ts';
import { Chunk, Field, JUMP_HASH, JUMP_HASH_SHIFT, Part } from './format.ts';
import { HandlerOperands, type HandlerWriter, StandIn } from './operands.ts';
import { CLEAR, type Shape, Source } from './shapes.ts';
import { writeClear } from './ticks.ts';

type Handler = (e: HandlerWriter, i: Subject, operands: HandlerOperands) => void;

function subjectOf({ op, size, source, toMemory, extra }: Shape): Subject {
  const kind = source === Source.Memory ? Kind.Indexed : source === Source.Count ? Kind.Quick : Kind.Register;
  const src = new Site({ ...ABSENT, kind, base: StandIn.SOURCE }, 0);
  const dst = new Site(
    { ...ABSENT, kind: toMemory ? Kind.Indexed : Kind.Register, base: StandIn.DESTINATION },
    0,
  );
  return { op, size, src, dst, extra, plan: PLANS[op] };
}

function pushCondition(e: HandlerWriter): Code {
  e.field(2, Field.TRUTH_TABLE);
  return e.flags.pushBits().op(W.shrU).by(W.and, 1);
}

function endWithJump(e: HandlerWriter, i: Subject, operands: HandlerOperands): void {
  TRANSLATIONS[i.op]!(e, i, operands);
  e.finish().br(e.ways.jump);
}

/** A target that is new to this jump is left to `execute`, which notes it for the translator. */
const computedJump: Handler = (e, i, operands) => {
  operands.pushAddress(i.src).get(L.RECORD).op(W.add).by(W.mul, JUMP_HASH).by(W.shrU, JUMP_HASH_SHIFT);
  e.w.load(1, Area.JUMPS_SEEN).op(W.eqz);
  e.exitIf();
  endWithJump(e, i, operands);
};

/** Longs only. Memory is reversed, so the host address falls as the register number rises. */
const movem: Handler = (e, { op, src, dst }, operands) => {
  const { w } = e;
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
  w.br(e.ways.onward);
};

/** Only a $0 frame, and only to supervisor code: where an event cut the loop short, or where there is a link. */
const rte: Handler = (e, { src }, operands) => {
  const { w, ways } = e;
  const place = operands.inView(src, Field.DESTINATION + Part.SPAN);
  operands.checkGate(place, place.local, Use.Read);
  w.get(place.local).plus(-4).set(L.DST);
  operands.checkGate(place, L.DST, Use.Read);
  // Reversed, the frame is its format word, pc and SR.
  w.get(L.DST).load(2, 0).by(W.shrU, FORMAT_SHIFT);
  e.exitIf();
  w.get(L.DST).load(2, 6).set(L.SRC).get(L.DST).load(4, 2).set(L.DST);
  checkSr(e);
  const complete = (): void => {
    operands.commit();
    setSr(e);
    e.finish();
  };
  w.word(Shared.PAUSED_AT).tee(L.RESULT).if();
  ways.pushAddressOf(L.RESULT).get(L.DST).op(W.eq);
  ways.pushChunk(L.RESULT, Chunk.CONTEXT).by(W.eq, Context.SUPERVISOR).op(W.and).if();
  complete();
  ways.charge(Field.COST);
  w.get(L.RESULT).set(L.RECORD);
  ways.goOn().end().end();

  ways.pushLinked().op(W.eqz);
  e.exitIf();
  complete();
  w.br(ways.jump);
};

const OWN: Partial<Record<Op, Handler>> = {
  jmp: computedJump,
  jsr: computedJump,
  rts: endWithJump,
  movemLoad: movem,
  movemStore: movem,
  rte,

  scc(e, _, operands) {
    e.w.i32(0);
    pushCondition(e).op(W.sub);
    assign(e, operands);
    e.finish().br(e.ways.onward);
  },

  bcc(e) {
    pushCondition(e).op(W.eqz).brIf(e.ways.onward);
    e.ways.follow(Field.TAKEN_COST, Field.TARGET);
  },

  dbcc(e, { dst }) {
    const { w, ways } = e;
    pushCondition(e).brIf(ways.onward);
    w.get(e.reading(dst.base)).tee(L.DST).plus(-1).by(W.and, 0xffff);
    e.setRegister(dst.base, 2);
    e.finish().get(L.DST).by(W.and, 0xffff).op(W.eqz).if();
    ways.follow(Field.EXPIRED_COST, Field.AFTER).end();
    ways.follow(Field.TAKEN_COST, Field.TARGET);
  },
};

export function writeHandler(e: HandlerWriter, shape: Shape): void {
  const i = subjectOf(shape);
  const operands = new HandlerOperands(e, i);
  const own = OWN[i.op];
  if (own) return own(e, i, operands);
  (shape === CLEAR ? writeClear : TRANSLATIONS[i.op])?.(e, i, operands);
  e.finish().br(e.ways.onward);
}
