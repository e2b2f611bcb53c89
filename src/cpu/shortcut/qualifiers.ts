/** Compiles the qualifiers of breakpoints that keep letting the CPU pass, for the shortcut loop to call. */
import type { View } from '../address-map.ts';
import { SUPERVISOR_DATA } from '../bus.ts';
import type { Core } from '../core.ts';
import type { Prepared } from '../prepared.ts';
import type { Operator, Qualifier } from '../qualifier.ts';
import { Code, W } from '../wasm/code.ts';
import { type Dispatcher, MAX_QUALIFIERS, MAX_REGIONS } from '../wasm/dispatcher.ts';
import { L } from '../wasm/locals.ts';
import { instantiate } from '../wasm/module.ts';
import { QUALIFIED } from './format.ts';
import type { Records } from './records.ts';

/** Passes that pay for compiling. It is looked at again each time that their number doubles. */
const WORTH_COMPILING = 16;

// prettier-ignore
const INSTRUCTIONS: Readonly<Record<Operator, W>> = {
  add: W.add64, sub: W.sub64, mul: W.mul64, divS: W.divS64, divU: W.divU64, remS: W.remS64, remU: W.remU64,
  and: W.and64, or: W.or64, xor: W.xor64, shl: W.shl64, shrS: W.shrS64, shrU: W.shrU64,
  eq: W.eq64, ltS: W.ltS64, ltU: W.ltU64,
};

const COMPARISONS: ReadonlySet<Operator> = new Set(['eq', 'ltS', 'ltU']);

/** The function gives 1 if the qualifier holds, and also if it reads anything but these views. */
function compile(qualifier: Qualifier, views: readonly View[]): Code {
  const w = new Code();
  const push = (term: Qualifier): Code => {
    switch (term.kind) {
      case 'constant':
        return w.i64(term.value);
      case 'register':
        return w.word(term.number).op(W.widenU);
      case 'binary':
        push(term.left);
        push(term.right).op(INSTRUCTIONS[term.operator]);
        return COMPARISONS.has(term.operator) ? w.op(W.widenU) : w;
      case 'choice':
        push(term.test).op(W.eqz64).if();
        push(term.otherwise).set(L.WIDE).else();
        return push(term.then).set(L.WIDE).end().get(L.WIDE);
      case 'memory': {
        push(term.address).op(W.wrap).set(L.SRC);
        const found = w.block(true);
        for (const { start, size, top } of views) {
          w.i32(top - term.size)
            .get(L.SRC)
            .plus(-start)
            .tee(L.TEMP)
            .op(W.sub);
          w.get(L.TEMP)
            .by(W.leU, size - term.size)
            .brIf(found)
            .op(W.drop);
        }
        return w.i32(1).op(W.return).end().load(term.size, 0).op(W.widenU);
      }
    }
  };
  return push(qualifier).op(W.eqz64).op(W.eqz);
}

interface Compiled {
  readonly slot: number;
  readonly views: number;
}

export class Qualifiers {
  private readonly compiled = new Map<Prepared, Compiled>();
  private readonly free = Array.from({ length: MAX_QUALIFIERS }, (_, slot) => slot);

  constructor(
    private readonly core: Core,
    private readonly records: Records,
    private readonly dispatcher: Dispatcher,
  ) {}

  /** `Probe.breakpoint` has been asked about `i`, and has let it pass. */
  passed(i: Prepared, qualifier: Qualifier): void {
    const passes = ++i.ownNotes.passes;
    if (passes < WORTH_COMPILING || passes & (passes - 1) || !i.shortcut) return;
    const { map, memory } = this.core;
    // Where the boot ROM is everywhere, a debugger may be shown something else in its place.
    const views = map.viewsIn(SUPERVISOR_DATA).filter(({ window }) => window.writable);
    const old = this.compiled.get(i);
    const slot = old?.slot ?? this.free.pop();
    if (slot === undefined || old?.views === views.length) return;
    this.compiled.set(i, { slot, views: views.length });
    const [test] = instantiate([compile(qualifier, views)], { memory: memory.wasm });
    this.dispatcher.setFunction(MAX_REGIONS + slot, test);
    this.records.setCountdown(i, QUALIFIED + slot);
  }

  /** Call when its breakpoint changes, or it leaves the cache. */
  forget(i: Prepared): void {
    if (i.notes.passes > 0) i.ownNotes.passes = 0;
    const slot = this.compiled.get(i)?.slot;
    if (slot === undefined) return;
    this.compiled.delete(i);
    this.free.push(slot);
    this.dispatcher.setFunction(MAX_REGIONS + slot, null);
  }
}
