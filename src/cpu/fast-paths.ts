/** Hands the CPU to WebAssembly, where the shortcut loop and the translated regions run, and takes it back. */
import { NEEDS_CYCLE } from './bus.ts';
import { CodeCache } from './code-cache.ts';
import { CCR, Context, type Core, SR } from './core.ts';
import type { CpuOptions } from './cpu.ts';
import type { Prepared } from './prepared.ts';
import type { Qualifier } from './qualifier.ts';
import { LOOP } from './shortcut/loop.ts';
import { Qualifiers } from './shortcut/qualifiers.ts';
import { Records } from './shortcut/records.ts';
import { Ticker } from './shortcut/ticker.ts';
import { clocksAfter, REFILL } from './timing.ts';
import { SETTLED_TAIL } from './translator/emitter.ts';
import { Translator } from './translator/translator.ts';
import { Dispatcher, Left, MAX_REGIONS, REGION_BITS, SHORTCUT_LOOP } from './wasm/dispatcher.ts';
import { NEUTRAL, resolveFlags, resolveForm } from './wasm/flags.ts';
import { Shared } from './wasm/layout.ts';

const ABOVE_ANY_MASK = SR.I + 1;

export class FastPaths {
  readonly cache: CodeCache;
  readonly translator: Translator;
  /** Fractional at first, as `Core.clock` is. */
  translatedClocks = 0.5;
  private readonly records: Records;
  private readonly dispatcher: Dispatcher;
  private readonly qualifiers: Qualifiers;
  private readonly ticker: Ticker;
  private readonly shortcuts: boolean;
  private hasLoop = false;
  /** The clock at which the budget of the running code is zero, but for the ticks that it has taken. */
  private horizon = 0.5;

  constructor(
    private readonly core: Core,
    private readonly breakpoints: ReadonlyMap<number, Qualifier | undefined>,
    options: CpuOptions,
  ) {
    const records = (this.records = new Records(core.memory));
    const dispatcher = (this.dispatcher = new Dispatcher(core.memory));
    this.qualifiers = new Qualifiers(core, records, dispatcher);
    this.ticker = new Ticker(core, dispatcher.words);
    this.translatedClocks = 0;
    this.shortcuts = options.shortcuts ?? true;
    this.cache = new CodeCache(core, records, {
      added: (instruction) => {
        instruction.breakpoint = breakpoints.has(instruction.address);
        this.translator.setAlarm(instruction);
      },
      overwritten: (instruction) => {
        this.translator.overwritten(instruction);
        this.dropped(instruction);
      },
      cleared: (instructions) => {
        this.translator.clear();
        for (const instruction of instructions) this.dropped(instruction);
      },
    });
    this.translator = new Translator(core, this.cache, records, dispatcher, this.poll, options);
  }

  /** The CPU is at `i`, which has no breakpoint. Gives the instruction that `execute` must run now, if there is one. */
  run(i: Prepared): Prepared | undefined {
    const { records } = this;
    if (records.countdown(i) === 0) this.translator.ring(i);
    const { budget } = this.core;
    if (i.entry && budget > i.entry.need) return this.enter(i.entry.code, budget);
    if (i.shortcut) return this.enter(records.codeOf(i), budget);
    records.count(i);
    return i;
  }

  /** Call after `execute`. */
  executed(i: Prepared): void {
    if (this.shortcuts) this.records.bake(i);
    this.translator.executed(i);
  }

  setBreakpoint(i: Prepared, on: boolean): void {
    i.breakpoint = on;
    this.qualifiers.forget(i);
    this.translator.breakpointChanged(i);
  }

  /** The breakpoint at `i` has been asked, and lets it run. */
  passed(i: Prepared): void {
    const qualifier = this.breakpoints.get(i.address);
    if (qualifier) this.qualifiers.passed(i, qualifier);
  }

  private dropped(i: Prepared): void {
    this.dispatcher.unlink(i.address, i.context);
    this.qualifiers.forget(i);
  }

  /** Writing the loop takes some milliseconds, which a machine that runs nothing twice is spared. */
  private addLoop(): void {
    this.hasLoop = true;
    const { dispatcher } = this;
    dispatcher.setFunction(SHORTCUT_LOOP, dispatcher.instantiate(LOOP));
  }

  private enter(start: number, budget: number): Prepared | undefined {
    const { core, dispatcher, ticker } = this;
    const { words } = dispatcher;
    if (!this.hasLoop) this.addLoop();
    this.horizon = core.clock + budget;
    words[Shared.PCC] = core.pcc;
    words[Shared.SYSTEM] = core.system;
    words[Shared.LOWEST_MASK] = core.bus.ignoresMask ? core.level << SR.I_SHIFT : ABOVE_ANY_MASK;
    words[Shared.TAIL] = core.tail;
    words[Shared.BUDGET] = budget;
    words[Shared.INTERPRETED] = words[Shared.LATE_REGION] = 0;
    words[Shared.FLAGS_A] = NEUTRAL;
    words[Shared.FLAGS_B] = 0;
    words[Shared.FLAGS_K] = core.ccr & CCR.NZVC;
    words[Shared.FLAG_X] = core.ccr >> 4;

    dispatcher.newEpoch();
    ticker.offer(this.horizon);
    const code = dispatcher.run!(start);

    const flags = resolveFlags(words[Shared.FLAGS_A], words[Shared.FLAGS_B], words[Shared.FLAGS_K]);
    core.ccr = (words[Shared.FLAG_X] << 4) | flags;
    core.system = words[Shared.SYSTEM];
    core.tail = words[Shared.TAIL];
    core.pcc = words[Shared.PCC];
    if (ticker.tookAny) ticker.report(this.horizon);
    const spent = budget + ticker.extension - words[Shared.BUDGET];
    core.clock = this.horizon - budget + spent;
    this.translatedClocks += spent - words[Shared.INTERPRETED];
    this.translator.earn(words[Shared.INTERPRETED]);
    const late = this.translator.regions.byNumber[words[Shared.LATE_REGION]];
    const next = code >= 0 ? this.sideExit(code) : this.left(code);
    if (late && late === this.translator.regions.byNumber[late.number]) this.translator.sample(late, spent);
    return next;
  }

  private left(how: Left): Prepared | undefined {
    const { core } = this;
    const { words } = this.dispatcher;
    core.pc = words[Shared.PC];
    core.loop = words[Shared.CONTEXT] & Context.LOOP;
    if (how === Left.REFUSED) return this.cache.at(core.pc, core.context);
    if (how === Left.BY_EDGE) this.translator.arrive(this.cache.at(core.pc, core.context));
    return undefined;
  }

  private sideExit(code: number): Prepared {
    const { core, translator } = this;
    const region = translator.regions.byNumber[code & (MAX_REGIONS - 1)]!;
    const index = code >> REGION_BITS;
    const { instruction, owed, tail, form } = region.exits[index >> 1];
    const { words } = this.dispatcher;
    core.ccr =
      (core.ccr & CCR.X) |
      resolveForm(form, words[Shared.FLAGS_A], words[Shared.FLAGS_B], words[Shared.FLAGS_K]);
    if (tail >= REFILL) core.tail = tail;
    core.clock += owed;
    if (tail === SETTLED_TAIL)
      core.clock -= clocksAfter(core.tail, instruction.usual) - instruction.usual.clocks;
    core.pc = instruction.address;
    core.loop = instruction.context & Context.LOOP;
    translator.surprised(region, index & 1 ? instruction : undefined);
    return instruction;
  }

  private readonly poll = (address: number, size: number, fc: number, budget: number): number => {
    const { core } = this;
    if (
      (size === 2 && address & 1) ||
      (core.map.watchingReads && core.map.watchesAccess(address, size, 'read'))
    )
      return NEEDS_CYCLE;
    if (this.ticker.behind) return NEEDS_CYCLE;
    core.clock = this.horizon + this.ticker.extension - budget;
    const value = core.bus.poll(address >>> 0, size === 1 ? 1 : 2, fc);
    if (value !== NEEDS_CYCLE && core.bus.steady) this.dispatcher.remember(address, size, fc, value);
    return value;
  };
}
