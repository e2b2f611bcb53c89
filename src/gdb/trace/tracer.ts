/** Tracepoints and the run that collects from them. The firmware never stops for it and loses no clock. */
import { REGISTERS } from '../../debug/index.ts';
import { Agent } from '../agent/bytecode.ts';
import { AgentError, type AgentTarget } from '../agent/target.ts';
import type { FrameQuery, TraceAction, TraceNotes, TracepointDefinition } from '../protocol/trace-packets.ts';
import { blockBytes, readRegisters } from '../register-block.ts';
import type { Session } from '../session.ts';
import { DEFAULT_TRACE_BYTES, TraceBuffer } from './buffer.ts';
import { FrameBuilder, TraceFrame } from './frame.ts';
import { TraceVariables } from './variables.ts';

export interface Tracepoint extends TracepointDefinition {
  enabled: boolean;
  readonly actions: TraceAction[];
  /** Undefined until `while-stepping` is defined. */
  stepActions?: TraceAction[];
  /** What the user typed, which GDB asks for again when it saves a trace. */
  readonly source: { type: string; text: string }[];
  hits: number;
  bytesCollected: number;
  stepsLeft: number;
}

type TraceEnd =
  | { readonly why: 'tnotrun' | 'tstop' | 'tfull' }
  | { readonly why: 'tpasscount'; readonly tracepoint: number }
  | { readonly why: 'terror'; readonly tracepoint: number; readonly message: string };

/** The saved A6 and the return address. */
const LINK_BYTES = 8;
/** An A6 further above the stack pointer than this is not taken for a frame pointer. */
const MAX_STACK_FRAME = 0x10000;

/** Thrown when one frame has outgrown the whole buffer. */
class FrameTooLarge extends Error {}

export class Tracer {
  readonly tracepoints: Tracepoint[] = [];
  readonly variables: TraceVariables;
  /** What expressions see, in tracepoints and in breakpoints alike. */
  readonly agentTarget: AgentTarget;
  /** Memory that never changes, and so is read from the target even when a frame is selected. */
  readOnly: readonly { start: number; end: number }[] = [];
  notes: TraceNotes = {};
  buffer = new TraceBuffer();
  /** For the next run. */
  capacity = DEFAULT_TRACE_BYTES;
  /** Undefined while a run is on. */
  end: TraceEnd | undefined = { why: 'tnotrun' };
  startSeconds = 0;
  stopSeconds = 0;
  /** The frame that GDB is looking at in place of the target. */
  selected: TraceFrame | undefined;

  private selectedIndex = -1;
  private readonly agent: Agent;
  private building: FrameBuilder | undefined;

  constructor(private readonly session: Session) {
    const { target } = session;
    const variables = (this.variables = new TraceVariables(target));
    this.agentTarget = {
      register(number) {
        if (number >= REGISTERS.length) throw new AgentError(`there is no register ${number}`);
        return target.readRegister(number);
      },
      peek: (address, length) => target.readMemory(address, length),
      variable: (number) => variables.get(number),
      setVariable: (number, value) => variables.set(number, value),
      collectMemory: (address, length) => this.collectMemory(address, length),
      collectVariable: (number) => this.building?.addVariable(number, variables.get(number)),
      print: (text) => session.server.console.write(text),
    };
    this.agent = new Agent(this.agentTarget);
  }

  /** Forgets the tracepoints and their frames. */
  reset(): void {
    this.stop();
    this.tracepoints.length = 0;
    this.variables.clear();
    this.readOnly = [];
    this.discardFrames();
    this.end = { why: 'tnotrun' };
  }

  define(definition: TracepointDefinition): void {
    const tracepoint = { ...definition, actions: [], source: [], hits: 0, bytesCollected: 0, stepsLeft: 0 };
    this.tracepoints.push(tracepoint);
    if (!this.end) this.insert(tracepoint);
  }

  start(): void {
    this.stop();
    this.discardFrames();
    this.variables.restart();
    this.end = undefined;
    this.startSeconds = this.session.target.seconds;
    for (const tracepoint of this.tracepoints) {
      Object.assign(tracepoint, { hits: 0, bytesCollected: 0, stepsLeft: 0 });
      this.insert(tracepoint);
    }
  }

  stop(end: TraceEnd = { why: 'tstop' }): void {
    if (this.end) return;
    this.end = end;
    this.stopSeconds = this.session.target.seconds;
    this.session.target.release(this);
  }

  /** Gives the index of the frame that is now selected. If none matches, gives -1 and leaves the selection. */
  select(query: FrameQuery): number {
    const { buffer } = this;
    let index = query.by === 'index' ? query.index : this.selectedIndex + 1;
    while (query.by !== 'index' && index < buffer.count && !this.matches(index, query)) index++;
    if (index >= buffer.count) return -1;
    this.selectedIndex = Math.max(index, -1);
    this.selected =
      index < 0
        ? undefined
        : new TraceFrame(buffer.pcOf(index), buffer.frame(index), blockBytes(this.session));
    return this.selectedIndex;
  }

  /** Memory as the selected frame has it. */
  peek(address: number, length: number): Uint8Array {
    const collected = this.selected?.peek(address, length);
    if (collected) return collected;
    const fixed = this.readOnly.find(({ start, end }) => address >= start && address < end);
    return fixed
      ? this.session.target.readMemory(address, Math.min(length, fixed.end - address))
      : Buffer.of();
  }

  /** A trace state variable as the selected frame has it, or else as it is now. */
  variable(number: number): bigint | undefined {
    if (this.selected) return this.selected.variables.get(number);
    return this.variables.has(number) ? this.variables.get(number) : undefined;
  }

  private matches(index: number, query: Exclude<FrameQuery, { by: 'index' }>): boolean {
    if (query.by === 'tracepoint') return this.buffer.tracepointOf(index) === query.number;
    const pc = this.buffer.pcOf(index);
    return (pc >= query.start && pc <= query.end) === (query.by === 'range');
  }

  private discardFrames(): void {
    const { circular } = this.buffer;
    this.buffer = new TraceBuffer(this.capacity);
    this.buffer.circular = circular;
    this.select({ by: 'index', index: -1 });
  }

  private insert(tracepoint: Tracepoint): void {
    this.session.target.addBreakpoint({
      address: tracepoint.address,
      owner: this,
      condition: (phase) => {
        if (phase === 'live' && tracepoint.enabled) this.guard(tracepoint, () => this.hit(tracepoint));
        return false;
      },
    });
  }

  /** A failure ends the run, and `tstatus` says why. */
  private guard({ number }: Tracepoint, work: () => void): void {
    try {
      if (!this.end) work();
    } catch (error) {
      if (error instanceof FrameTooLarge) this.stop({ why: 'tfull' });
      else if (error instanceof AgentError)
        this.stop({ why: 'terror', tracepoint: number, message: error.message });
      else throw error;
    } finally {
      this.building = undefined;
    }
  }

  private hit(tracepoint: Tracepoint): void {
    const { condition, stepCount } = tracepoint;
    if (this.passed(tracepoint) || (condition && this.agent.evaluate(condition) === 0n)) return;
    tracepoint.hits++;
    this.collect(tracepoint, tracepoint.actions, tracepoint.address);
    if (this.end) return;
    // A hit in the middle of its own stepping starts the count again.
    if (stepCount > 0 && tracepoint.stepsLeft === 0) this.follow(tracepoint);
    tracepoint.stepsLeft = stepCount;
    this.stopIfPassed(tracepoint);
  }

  private follow(tracepoint: Tracepoint): void {
    const { target } = this.session;
    target.follow(() => {
      this.guard(tracepoint, () =>
        this.collect(tracepoint, tracepoint.stepActions ?? [], target.readRegister('pc')),
      );
      tracepoint.stepsLeft--;
      this.stopIfPassed(tracepoint);
      return tracepoint.stepsLeft > 0;
    }, this);
  }

  /** All locations of a tracepoint share its pass count. */
  private passed({ number, passCount }: Tracepoint): boolean {
    if (passCount === 0) return false;
    const hits = this.tracepoints.reduce((sum, other) => sum + (other.number === number ? other.hits : 0), 0);
    return hits >= passCount;
  }

  private stopIfPassed(tracepoint: Tracepoint): void {
    if (tracepoint.stepsLeft > 0 || !this.passed(tracepoint)) return;
    this.stop({ why: 'tpasscount', tracepoint: tracepoint.number });
  }

  private collect(tracepoint: Tracepoint, actions: readonly TraceAction[], pc: number): void {
    const frame = (this.building = new FrameBuilder());
    if (actions.some(({ kind }) => kind === 'registers')) this.collectRegisters(frame);
    for (const action of actions) {
      if (action.kind === 'expression') this.agent.run(action.code);
      if (action.kind !== 'memory') continue;
      const base = action.base === undefined ? 0 : this.agentTarget.register(action.base);
      this.collectMemory((base + action.offset) >>> 0, action.length);
    }
    if (this.buffer.add(frame.finish(tracepoint.number), pc)) tracepoint.bytesCollected += frame.size;
    else this.stop({ why: 'tfull' });
  }

  /**
   * With them go the saved A6 and the return address, if A6 points into the stack. GDB cannot ask for those on
   * m68k, and without them the first local that it shows after each `tfind` is "unavailable".
   */
  private collectRegisters(frame: FrameBuilder): void {
    const { target } = this.session;
    frame.addRegisters(readRegisters(this.session));
    const link = target.readRegister('fp');
    if ((link - target.readRegister('sp')) >>> 0 < MAX_STACK_FRAME) this.collectMemory(link, LINK_BYTES);
  }

  /** What cannot be read is left out, and GDB shows it as unavailable. */
  private collectMemory(address: number, length: number): void {
    if (!this.building) return;
    if (this.building.size + length > this.buffer.capacity) throw new FrameTooLarge();
    this.building.addMemory(address, this.session.target.readMemory(address, length));
  }
}
