/** Turns a region's graph into the body of one WebAssembly function. */
import { CCR, Context } from '../core.ts';
import { Condition, registerList } from '../decoder/instruction.ts';
import type { Prepared } from '../prepared.ts';
import { Code, W } from '../wasm/code.ts';
import { Left } from '../wasm/dispatcher.ts';
import { Form } from '../wasm/flags.ts';
import { Shared } from '../wasm/layout.ts';
import { handBack, L, localOf, takeOver } from '../wasm/locals.ts';
import { TRANSLATIONS } from '../wasm/ops/index.ts';
import { heldByBoth, type Held, NONE_HELD } from './anchors.ts';
import { type Emitter, type Point, SETTLED_TAIL, UNKNOWN_TAIL } from './emitter.ts';
import type { Block, Edge } from './graph.ts';
import { Layout } from './layout.ts';
import { movemLoad, movemStore } from './movem.ts';
import type { Item } from './nesting.ts';
import { RegionOperands } from './operands.ts';
import { type BlockWriter, Router } from './routing.ts';
import { isComputedJump, mayLeave } from './survey.ts';

/** A computed jump with more targets than this picks among them with a hash. */
const MAX_COMPARISONS = 5;

/** Whether an edge can charge the overlap with this instruction before knowing its outcome. */
function hasOneStart({ op }: Prepared): boolean {
  return op !== 'bcc' && op !== 'dbcc';
}

/** The multiplier, of a few tried, that spreads the addresses over the most buckets. */
function bestMultiplier(edges: readonly Edge[], shift: number): number {
  const candidates = Array.from({ length: 64 }, (_, n) => Math.imul(0x9e3779b1, 2 * n + 1));
  const spreads = candidates.map(
    (by) => new Set(edges.map(({ address }) => Math.imul(address, by) >>> shift)).size,
  );
  return candidates[spreads.indexOf(Math.max(...spreads))];
}

class Compiler implements BlockWriter {
  private readonly w: Code;
  private readonly router: Router;
  /** What each block with a single source inherits from it. */
  private readonly inherited = new Map<Block, Point>();
  /** For the others: how many of the ways there have been written, and the anchors that all of those hold. */
  private readonly met = new Map<Block, { readonly ways: number; readonly anchors: Held }>();

  constructor(
    private readonly e: Emitter,
    items: readonly Item[],
  ) {
    this.w = e.w;
    this.router = new Router(e.w, new Layout(items), this);
  }

  compile(entries: readonly Block[]): Code {
    const { e, w } = this;
    e.exitLabel = w.block(true);
    w.block();
    this.router.emit(() => this.emitEntries(entries));
    w.end().op(W.unreachable).end();

    const whole = new Code();
    for (const register of registerList(e.used)) whole.word(register).set(localOf(register));
    takeOver(whole);
    whole.append(w);
    for (const register of registerList(e.changed)) whole.i32(0).get(localOf(register)).setWord(register);
    handBack(whole);
    return whole;
  }

  private emitEntries(entries: readonly Block[]): void {
    const { e, w } = this;
    const labels = entries.map(() => w.block()).reverse();
    w.get(L.ROUTE).brTable(labels.slice(0, -1), labels[labels.length - 1]);
    for (const entry of entries) {
      w.end();
      e.point = { owed: 0, tail: UNKNOWN_TAIL, form: Form.Unknown, anchors: NONE_HELD };
      this.enter(entry, true);
    }
  }

  emitBody(block: Block, inLoop: boolean): void {
    const { e } = this;
    const { instructions } = block;
    e.point = block.merges ? this.merged(block) : this.inherited.get(block)!;
    e.anchors.looping = inLoop;
    const last = instructions.length - 1;
    instructions.forEach((i, n) => {
      e.flags.live = block.live[n + 1];
      e.writeWaits = 0;
      if (mayLeave(i)) e.offerExit(i);
      const write =
        i.op === 'movemLoad' ? movemLoad : i.op === 'movemStore' ? movemStore : TRANSLATIONS[i.op];
      write?.(e, i, new RegionOperands(e, i));
      if (n < last) e.charge(i.usual);
    });
  }

  private merged(block: Block): Point {
    const met = this.met.get(block);
    return {
      owed: 0,
      tail: hasOneStart(block.instructions[0]) ? SETTLED_TAIL : UNKNOWN_TAIL,
      form: Form.Unknown,
      anchors: met?.ways === block.ways ? met.anchors : NONE_HELD,
    };
  }

  emitEnding({ instructions, edges }: Block): void {
    const { e, w } = this;
    const i = instructions[instructions.length - 1];
    if (i.op === 'bcc' && i.extra !== Condition.TRUE) {
      e.flags.pushCondition(i.extra);
      this.followIf(i, edges[1]);
    } else if (i.op === 'dbcc') {
      if (i.extra !== Condition.FALSE) {
        e.flags.pushCondition(i.extra);
        this.followIf(i, edges[2]);
      }
      w.get(e.reading(i.dst.base)).tee(L.DST).plus(-1).by(W.and, 0xffff);
      e.setRegister(i.dst.base, 2);
      w.get(L.DST).by(W.and, 0xffff);
      this.followIf(i, edges[1]);
    } else if (isComputedJump(i)) {
      const inside = edges.filter(({ target }) => target);
      if (inside.length > MAX_COMPARISONS) this.chooseByHash(i, inside);
      else this.choose(i, inside);
      e.charge(i.usual);
      w.i32(0).get(L.DST);
      return this.leave(i, 0);
    }
    this.follow(i, edges[0]);
  }

  /** Follows the edge whose address is in DST, if there is one. */
  private choose(i: Prepared, edges: readonly Edge[]): void {
    for (const edge of edges) {
      this.w.get(L.DST).by(W.eq, edge.address);
      this.followIf(i, edge);
    }
  }

  private chooseByHash(i: Prepared, edges: readonly Edge[]): void {
    const { w } = this;
    const shift = Math.clz32(edges.length - 1) - 1;
    const multiplier = bestMultiplier(edges, shift);
    const buckets = Array.from({ length: 1 << (32 - shift) }, (): Edge[] => []);
    for (const edge of edges) buckets[Math.imul(edge.address, multiplier) >>> shift].push(edge);
    const none = w.block();
    const labels = buckets.map((bucket) => (bucket.length > 0 ? w.block() : none));
    w.get(L.DST).by(W.mul, multiplier).by(W.shrU, shift).brTable(labels, none);
    for (const bucket of buckets.filter(({ length }) => length > 0).reverse()) {
      w.end();
      this.choose(i, bucket);
      w.br(none);
    }
    w.end();
  }

  /** Follows the edge if the value on the stack is not zero. */
  private followIf(i: Prepared, edge: Edge): void {
    const { point, writeWaits } = this.e;
    this.w.if();
    this.follow(i, edge);
    this.w.end();
    this.e.point = point;
    this.e.writeWaits = writeWaits;
  }

  private follow(i: Prepared, { cost, address, target, checked }: Edge): void {
    this.e.charge(cost);
    if (target) return this.enter(target, checked);
    this.w.i32(0).i32(address);
    this.leave(i, cost.loop);
  }

  private enter(block: Block, checked: boolean): void {
    const { e } = this;
    const first = block.instructions[0];
    if (checked) e.checkBudget(first, block.need);
    if (block.merges) {
      if (!hasOneStart(first) || mayLeave(first)) e.publishTail();
      if (block.live[0] & CCR.NZVC) e.flags.publish();
      if (hasOneStart(first)) e.settleTail(first.usual);
      e.payUp();
      const met = this.met.get(block);
      const { held } = e.anchors;
      this.met.set(block, { ways: (met?.ways ?? 0) + 1, anchors: heldByBoth(met?.anchors ?? held, held) });
    } else {
      this.inherited.set(block, e.point);
    }
    this.router.branch(block);
  }

  /** Leaves the region for the address on the stack, under which lies a zero. */
  private leave(last: Prepared, loop: number): void {
    const { e, w } = this;
    w.setWord(Shared.PC).i32(0).i32(last.address).setWord(Shared.PCC);
    w.i32(0)
      .i32((last.context & Context.SUPERVISOR) | loop)
      .setWord(Shared.CONTEXT);
    e.publishTail();
    e.flags.publish();
    e.payUp();
    w.i32(Left.BY_EDGE).br(e.exitLabel);
  }
}

/** The function's parameter is an index into `entries`. */
export function compile(e: Emitter, items: readonly Item[], entries: readonly Block[]): Code {
  return new Compiler(e, items).compile(entries);
}
