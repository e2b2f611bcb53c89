/** Operands in a region. The memories that one has reached before are baked in as constants. */
import { truncate } from '../access.ts';
import type { View } from '../address-map.ts';
import { NEEDS_CYCLE, type Size } from '../bus.ts';
import { inMemory, Kind, Reg } from '../decoder/instruction.ts';
import { EACH_BYTE, Gate, GRANULE } from '../memory.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Site } from '../site.ts';
import { type Code, type Value, W } from '../wasm/code.ts';
import { accessTag, Memo } from '../wasm/dispatcher.ts';
import { Area, Shared } from '../wasm/layout.ts';
import { detailOf, L } from '../wasm/locals.ts';
import { type MemoryPlace, NO_LOCAL, Operands, type Place } from '../wasm/writer.ts';
import { type Emitter, VARYING_WAITS } from './emitter.ts';
import { viewsFor } from './survey.ts';

/** One or more operands of a size, side by side. */
export interface Span {
  readonly size: Size;
  readonly count: number;
  readonly use: Use;
  /** The wait states of one transfer. */
  waits(view: View): number;
}

/** By size and use. */
const SINGLES: Span[] = [];

function single(size: Size, use: Use): Span {
  return (SINGLES[4 * size + use] ??= spanOf(size, use));
}

function spanOf(size: Size, use: Use): Span {
  return { size, count: 1, use, waits: (view) => view.waitsFor(size) };
}

export class RegionOperands extends Operands {
  private nextLocal: number = L.PLACES;
  /** Steps of (An)+ and -(An), and wait states in locals, that `commit` will apply. */
  private readonly steps: [register: number, by: number][] = [];
  private readonly varyingWaits: number[] = [];

  constructor(
    private readonly e: Emitter,
    private readonly i: Prepared,
  ) {
    super(e, i);
  }

  stackSlot(register: number, displacement: number, use: Use): MemoryPlace {
    return this.guard(this.i.stack, single(4, use), register, displacement);
  }

  commit(): void {
    const { e, w } = this;
    for (const [register, by] of this.steps) e.step(register, by);
    for (const local of this.varyingWaits) w.get(L.BUDGET).get(local).op(W.sub).set(L.BUDGET);
  }

  /** Where an operand lies from its base register, as that register's local stands now. */
  private displacement(site: Site): number {
    return (site.offset + this.stepped(site.base)) | 0;
  }

  pushAddress(site: Site, base = site.base, displacement = this.displacement(site)): Code {
    const { e, w } = this;
    if (base === Reg.NONE) w.i32(displacement);
    else w.get(e.reading(base)).plus(displacement);
    if (site.index === Reg.NONE) return w;
    w.get(e.reading(site.index)).plus(this.stepped(site.index));
    e.extend(site.indexSpare === 0 ? 4 : 2, true);
    return (site.scale > 0 ? w.by(W.shl, site.scale) : w).op(W.add);
  }

  returnAddress(): Value {
    return { value: this.i.next };
  }

  /** Leaves unless the whole span is plain, aligned memory. */
  guard(site: Site, span: Span, base = site.base, displacement = this.displacement(site)): MemoryPlace {
    const { e } = this;
    const views = viewsFor(site, span.use);
    const local = this.nextLocal++;
    const transfers = span.count * (span.use === Use.Modify ? 2 : 1);
    const waits = views.map(span.waits);
    const varies = waits.some((count) => count !== waits[0]);

    let place: MemoryPlace;
    if (views.length === 1) {
      place = this.guardOne(site, span, views[0], base, displacement, local);
    } else {
      this.pushAddress(site, base, displacement).set(L.RESULT);
      place = this.guardSeveral(span, views, local, varies ? transfers : 0);
    }

    if (span.use & Use.Write || e.guardReads) this.checkGates(place, span);
    if (varies) this.varyingWaits.push(detailOf(local));
    else e.owed += transfers * waits[0];
    if (span.use & Use.Write) e.writeWaits = varies ? VARYING_WAITS : waits[0];
    return place;
  }

  private guardOne(
    site: Site,
    span: Span,
    view: View,
    base: number,
    displacement: number,
    local: number,
  ): MemoryPlace {
    const { e } = this;
    const offset = view.top - view.size;
    const bytes = span.size * span.count;
    if (
      base === Reg.NONE &&
      site.index === Reg.NONE &&
      view.holds(displacement, bytes) &&
      !(span.size > 1 && displacement & 1)
    ) {
      const host = view.top - ((displacement - view.start) >>> 0) - bytes;
      return { kind: 'memory', local: NO_LOCAL, offset: host & -GRANULE, distance: host & (GRANULE - 1) };
    }
    if (base !== Reg.NONE && site.index === Reg.NONE && bytes <= view.size) {
      const reach = { view, register: base, displacement, bytes, aligned: span.size > 1 };
      const distance = e.anchors.share(reach);
      if (distance === undefined && reach.aligned) {
        e.anchors.check(reach, e.reading(base));
        e.strayIf();
      }
      if (distance !== undefined || reach.aligned) {
        return { kind: 'memory', local: e.anchors.localFor(base), offset, distance: distance ?? 0 };
      }
    }
    this.pushAddress(site, base, displacement).set(local);
    this.pushOutside(view, span, local, local);
    e.exitIf();
    return { kind: 'memory', local, offset, distance: 0 };
  }

  /** Tries the address in RESULT on each view. Unless `transfers` is 0, their wait states go in `detailOf(local)`. */
  private guardSeveral(span: Span, views: readonly View[], local: number, transfers: number): MemoryPlace {
    const { e, w } = this;
    const found = w.block();
    for (const view of views) {
      if (transfers > 0) w.i32(transfers * span.waits(view)).set(detailOf(local));
      if (transfers > 0 && span.use & Use.Write) w.i32(span.waits(view)).set(L.WRITE_WAITS);
      this.pushOutside(view, span, L.RESULT, local);
      w.get(local)
        .plus(view.top - view.size)
        .set(local);
      if (view === views.at(-1)) e.exitIf();
      else w.op(W.eqz).brIf(found);
    }
    w.end();
    return { kind: 'memory', local, offset: 0, distance: 0 };
  }

  protected locate(site: Site, use: Use): Place {
    if (site.kind === Kind.Register) return { kind: 'register', register: site.base };
    if (!inMemory(site)) return { kind: 'value', value: site };
    const place = site.views.length > 0 ? this.guard(site, single(this.i.size, use)) : this.poll(site);
    if (site.step !== 0) this.steps.push([site.base, site.step]);
    return place;
  }

  private stepped(register: number): number {
    return this.steps.length > 0 && this.steps[0][0] === register ? this.steps[0][1] : 0;
  }

  /** Sets `to` to the span's distance from the end of the view, which is how reversed memory is indexed. */
  private pushOutside(view: View, { size, count }: Span, address: number, to: number): void {
    const room = view.size - size * count;
    this.w
      .i32(view.start + room)
      .get(address)
      .op(W.sub)
      .tee(to);
    if (room < 0) this.w.op(W.drop).i32(1);
    else if (size === 1) this.w.by(W.gtU, room);
    else this.w.by(W.gtU, room >> this.e.anchors.expelOdd(to));
  }

  /** Up to four gates are read at once. The last transfer may or may not reach one more, so it gets a test of its own. */
  private checkGates(place: MemoryPlace, { size, count, use }: Span): void {
    const last = size * (count - 1);
    const certain = (last >> Gate.SHIFT) + 1;
    for (let done = 0, gates; done < certain; done += gates) {
      gates = certain - done >= 4 ? 4 : certain - done >= 2 ? 2 : 1;
      this.pushClosed(place, done * GRANULE, gates as Size, use);
      if (done > 0) this.w.op(W.or);
    }
    if (last % GRANULE !== 0) this.pushClosed(place, last, 1, use).op(W.or);
    this.e.exitIf();
  }

  private pushClosed({ local, offset, distance }: MemoryPlace, above: number, gates: Size, use: Use): Code {
    const { w } = this;
    if (local === NO_LOCAL) w.i32((distance + above) >> Gate.SHIFT);
    else
      w.get(local)
        .plus(distance + above)
        .by(W.shrU, Gate.SHIFT);
    w.load(gates, this.e.memory.gates + (offset >>> Gate.SHIFT));
    const each = truncate(EACH_BYTE, gates);
    return use & Use.Write ? w.by(W.ne, each * Gate.DIRTY) : w.by(W.and, each * Gate.WATCH_READ);
  }

  /** Asks the chip for a register that needs no cycle, unless it has just been asked. */
  private poll(site: Site): Place {
    const { e, w } = this;
    const { size } = this.i;
    const local = this.nextLocal++;
    const memo = detailOf(local);
    e.polls = true;
    this.pushAddress(site).tee(L.RESULT).by(W.and, Memo.ADDRESS_BITS).by(W.mul, Memo.BYTES).tee(memo);
    w.load(4, Area.MEMO + Memo.VALUE).set(local);
    w.get(memo).load(4, Area.MEMO).get(L.RESULT).op(W.xor);
    w.word(Shared.EPOCH).plus(accessTag(size, site.fc));
    w.get(memo)
      .load(4, Area.MEMO + Memo.TAG)
      .op(W.xor)
      .op(W.or)
      .if();
    w.get(L.RESULT).i32(size).i32(site.fc);
    e.pushBudgetAtStart(this.i);
    w.callImport().tee(local).by(W.eq, NEEDS_CYCLE);
    e.exitIf();
    w.end();
    return { kind: 'value', value: local };
  }
}
