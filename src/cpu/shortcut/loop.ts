/**
 * The interpreter's inner loop: the common instructions, on the memory where they last found their operands. It stops
 * short of anything else, for `execute` to run. It is WebAssembly, so it needs no warming up, and it shares both its
 * instructions and the dispatcher with translated code.
 */
import { type Code, type Label, W } from '../wasm/code.ts';
import { Left, MAX_QUALIFIERS, MAX_REGIONS } from '../wasm/dispatcher.ts';
import { Shared } from '../wasm/layout.ts';
import { handBack, L, takeOver } from '../wasm/locals.ts';
import { SharedFunction } from '../wasm/module.ts';
import { Chunk, Field, QUALIFIED } from './format.ts';
import { writeHandler } from './handlers.ts';
import { HandlerWriter } from './operands.ts';
import { CLEAR, SHAPES } from './shapes.ts';
import { writeTick } from './ticks.ts';

/** Counts the run, or leaves: for the alarm, for a breakpoint that may apply, or for a region that the budget allows. */
function checkCountdown(w: Code, pause: Label, atRecord: Label): void {
  w.get(L.RECORD).loadSigned(2, Field.COUNTDOWN).tee(L.TEMP).by(W.gtS, 0).if();
  w.get(L.RECORD).get(L.TEMP).plus(-1).store(2, Field.COUNTDOWN).else();
  w.get(L.TEMP).op(W.eqz).brIf(pause).get(L.TEMP);
  w.by(W.ltS, QUALIFIED + MAX_QUALIFIERS).if();
  w.i32(0).get(L.TEMP);
  w.plus(MAX_REGIONS - QUALIFIED).callIndirect();
  w.brIf(pause).else();
  w.i32(Left.BY_EDGE).get(L.BUDGET).get(L.TEMP).op(W.add).by(W.gtS, 0).brIf(atRecord).op(W.drop).end().end();
}

function writeLoop(): Code {
  const e = new HandlerWriter();
  const { w, ways } = e;
  takeOver(w);
  w.get(L.RECORD);
  ways.setRecord();

  // Each label's code follows its `end`, so they come out in the opposite order.
  ways.done = w.block(true);
  const atRecord = w.block(true);
  e.refusal = w.block();
  const pause = w.block();
  ways.spent = w.block();
  ways.next = w.loop();
  ways.jump = w.block();
  ways.onward = w.block();
  const shapes = [...SHAPES, CLEAR];
  const handlers = shapes.map(() => w.block()).reverse();

  checkCountdown(w, pause, atRecord);
  e.field(2, Field.HANDLER).brTable([e.refusal, ...handlers], e.refusal);
  for (const shape of shapes) {
    w.end();
    writeHandler(e, shape);
  }
  w.end();
  ways.follow(Field.COST, Field.AFTER).end();
  ways.followJump();
  w.end().end().i32(0).get(L.RECORD).setWord(Shared.PAUSED_AT);
  w.end().i32(Left.PAUSED).br(atRecord);
  w.end().i32(Left.REFUSED);

  w.end().i32(0);
  ways.pushAddressOf(L.RECORD).setWord(Shared.PC).i32(0);
  ways.pushChunk(L.RECORD, Chunk.CONTEXT).setWord(Shared.CONTEXT);

  w.end().set(L.RESULT).get(L.PREVIOUS).if();
  w.i32(0);
  ways.pushAddressOf(L.PREVIOUS).setWord(Shared.PCC).end();
  w.i32(0).word(Shared.INTERPRETED).word(Shared.BUDGET).op(W.add).get(L.BUDGET).op(W.sub);
  w.setWord(Shared.INTERPRETED);
  writeTick(e);
  handBack(w);
  return w.get(L.RESULT);
}

/** Its parameter is the number of a record. */
export const LOOP = new SharedFunction(writeLoop);
