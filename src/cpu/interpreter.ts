/** The run loop. It can handle everything itself, but lends what it can to the fast paths. */
import { NO_VIEW } from './address-map.ts';
import type { CodeCache } from './code-cache.ts';
import { Attention, type Core, programSpace, SR } from './core.ts';
import type { CpuOptions, ResumeOptions } from './cpu.ts';
import { decode } from './decoder/decode.ts';
import { SSW } from './exception.ts';
import { abort, execute } from './execute.ts';
import { FastPaths } from './fast-paths.ts';
import { Fetcher } from './fetch.ts';
import { PLANS } from './instructions/index.ts';
import { Prepared } from './prepared.ts';
import type { FreezeCause, WatchRange } from './probe.ts';
import { raiseFault, raiseTrace, takeHardwareBreakpoint, takeInterrupt, takePending } from './processing.ts';
import type { Qualifier } from './qualifier.ts';
import { REFILL } from './timing.ts';

/** The words that the pipeline can hold beyond the instruction in hand. */
const PIPELINE_WORDS = 3;

export class Interpreter {
  private readonly cache: CodeCache;
  readonly fast: FastPaths;
  private readonly breakpoints = new Map<number, Qualifier | undefined>();
  private running = false;
  private breakCause: FreezeCause = 'halt';

  constructor(
    private readonly core: Core,
    options: CpuOptions,
  ) {
    this.fast = new FastPaths(core, this.breakpoints, options);
    this.cache = this.fast.cache;
  }

  get idle(): boolean {
    const busy = Attention.UNFINISHED | Attention.INTERRUPT;
    return this.core.mode !== 'running' && !(this.core.attention & busy);
  }

  run(deadline: number, end: number): void {
    const { core } = this;
    if (core.frozen) return;
    core.deadline = deadline;
    core.end = end;
    this.running = true;
    try {
      while (core.clock < core.deadline) {
        if (core.attention === 0) this.runPlain();
        else this.attend();
        if ((core.attention & (Attention.BREAK | Attention.UNFINISHED)) === Attention.BREAK) {
          core.freeze(core.frozen ?? this.breakCause);
        }
      }
    } finally {
      this.running = false;
    }
  }

  halt(): void {
    if (this.core.frozen) return;
    this.breakCause = 'halt';
    if (this.running) this.core.attention |= Attention.BREAK;
    else this.core.freeze('halt');
  }

  resume({ step = false, pastBreakpoint = false }: ResumeOptions): void {
    this.core.frozen = null;
    this.core.setAttention(Attention.STEP, step);
    this.core.setAttention(Attention.PAST_BREAKPOINT, pastBreakpoint);
  }

  setBreakpoint(address: number, on: boolean, qualifier: Qualifier | undefined): void {
    const { breakpoints } = this;
    if (on === breakpoints.has(address) && qualifier === breakpoints.get(address)) return;
    if (on) breakpoints.set(address, qualifier);
    else breakpoints.delete(address);
    for (const instruction of this.cache.knownInAnyContext(address)) this.fast.setBreakpoint(instruction, on);
  }

  setWatches(ranges: readonly WatchRange[]): void {
    this.core.map.setWatches(ranges);
    this.fast.translator.watchesChanged();
  }

  mapChanged(): void {
    if (this.running) this.keepPipeline();
    this.core.map.review();
  }

  /** Boot code may map its own ROM away and count on the jump that follows having been fetched already. */
  private keepPipeline(): void {
    const { core } = this;
    const view = this.cache.known(core.pcc, core.context)?.view;
    if (!view || core.prefetched || core.map.stillHolds(view, programSpace(core.context))) return;
    const words = [];
    for (let at = core.pc; words.length < PIPELINE_WORDS && view.holds(at, 2); at = (at + 2) | 0) {
      words.push(core.memory.read(view.offsetOf(at), 2));
    }
    core.setPrefetched({ address: core.pc, words, clocks: view.window.wordClocks });
  }

  private runPlain(): void {
    const { core, cache, fast } = this;
    do {
      let i = cache.at(core.pc, core.context);
      if (i === undefined) return this.runCarefully();
      if (!i.breakpoint) i = fast.run(i);
      else if (this.freezesAt(i.address)) return;
      else fast.passed(i);
      if (i === undefined) continue;
      execute(core, i);
      fast.executed(i);
    } while (core.attention === 0 && core.clock < core.deadline);
    if (core.released) this.conclude(false);
  }

  private freezesAt(breakpoint: number): boolean {
    const stops = this.core.probe.breakpoint?.(breakpoint >>> 0) ?? true;
    if (stops) this.core.freeze('breakpoint');
    return stops;
  }

  /** Does the one most urgent thing. */
  private attend(): void {
    const { core } = this;
    const { attention, pending } = core;
    if (pending) takePending(core, pending);
    else if (attention & Attention.CONTINUE) this.runCarefully();
    else if (attention & Attention.HARDWARE_BREAKPOINT && !(attention & Attention.ASLEEP))
      takeHardwareBreakpoint(core);
    else if (attention & Attention.INTERRUPT) takeInterrupt(core);
    else if (attention & Attention.ASLEEP) return void (core.clock = core.deadline);
    else this.runCarefully();

    core.attention &= ~Attention.PAST_BREAKPOINT;
    if ((core.attention & (Attention.STEP | Attention.BREAK)) === Attention.STEP) {
      this.breakCause = 'step';
      core.attention |= Attention.BREAK;
    }
  }

  /** One instruction, with all that the plain loop leaves out. */
  private runCarefully(): void {
    const { core } = this;
    const { pc, continuation } = core;
    if (!continuation) {
      if (!(core.attention & Attention.PAST_BREAKPOINT) && this.breakpoints.has(pc) && this.freezesAt(pc))
        return;
      if (core.attention & Attention.LOG) core.probe.instruction?.(pc >>> 0);
    }
    core.traced = core.system & SR.TRACE;
    const i = this.fetch();
    if (i) execute(core, i);
    const changedFlow = core.tail === REFILL;
    if (core.continuation === continuation) core.setContinuation(null);
    const { prefetched } = core;
    if (prefetched && (changedFlow || (core.pc - prefetched.address) >>> 1 >= prefetched.words.length)) {
      core.setPrefetched(null);
    }
    // A jump to an odd address is not finished: its address error comes first.
    const traced = core.pc & 1 && !core.pending ? 0 : core.traced;
    this.conclude((traced & (changedFlow || i?.op === 'stop' ? SR.TRACE : SR.T1)) !== 0);
  }

  /** Gives undefined if the fetch faults. */
  private fetch(): Prepared | undefined {
    const { core } = this;
    const { pc, context, continuation } = core;
    const replacement = continuation?.kind === 'opcode' ? continuation.word : undefined;
    const cached = replacement === undefined && !core.prefetched ? this.cache.at(pc, context) : undefined;
    if (cached) return cached;
    const fetcher = new Fetcher(core);
    core.waits = 0;
    try {
      const decoded = decode((at) => (at === pc ? replacement : undefined) ?? fetcher.word(at), pc);
      return new Prepared(decoded, context, NO_VIEW, fetcher.clocks, PLANS);
    } catch (error) {
      abort(core, error, undefined);
      return undefined;
    }
  }

  /** Raises what follows a finished instruction: the fault of its released write, or its trace. */
  private conclude(traced: boolean): void {
    const { core } = this;
    const { released } = core;
    core.traced = 0;
    if (released) {
      core.released = null;
      core.attention &= ~Attention.RELEASED;
      raiseFault(core, released, core.pcc, core.pc, SSW.RR | (traced ? SSW.TR : 0));
    } else if (traced) {
      if (core.pending) core.traceAfter = true;
      else raiseTrace(core, core.pcc);
    }
  }
}
