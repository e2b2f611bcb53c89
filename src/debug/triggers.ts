/** Everything that can stop the firmware: breakpoints, watchpoints, catches and faults with no handler. */
import { Comparators } from '../bdm/comparators.ts';
import type { Chip } from '../chip/chip.ts';
import type { ResetEvent } from '../chip/reset.ts';
import { type Exception, Vector } from '../cpu/exception.ts';
import type { Master, WatchRange } from '../cpu/probe.ts';
import { UserError } from '../errors.ts';
import { isUsableHandler, readVector } from './vectors.ts';
import type * as Points from './points.ts';
import type { StopReason, WatchHit } from './stop.ts';
import type { Timeline } from './timeline.ts';

/** `search` stops where `forward` does, and tells conditions that it is only looking. `quiet` stops for nothing. */
export type Mode = 'forward' | 'search' | 'quiet';

/** A longer watch is not compared with its old contents, and stops at every write. */
const MAX_COMPARED = 256;
const ADDRESS_SPACE = 2 ** 32;

interface Break {
  readonly address: number;
  readonly serial: number;
  readonly breakpoint: Points.Breakpoint;
}

interface Watch extends WatchRange {
  readonly watchpoint: Points.Watchpoint;
  /** The watched bytes, if writes that change nothing are to pass. */
  seen?: Uint8Array;
}

function overlaps(watch: Watch, address: number, length: number): boolean {
  return address < watch.address + watch.length && watch.address < address + length;
}

export class Triggers {
  /** How many watched accesses and breakpoints have gone by in quiet mode. */
  ignored = 0;

  private mode: Mode = 'quiet';
  private armed = true;
  private readonly comparators: Comparators<Break, Watch>;
  private readonly catches = new Set<Points.Catch>();
  private readonly followers = new Set<() => boolean>();
  private readonly owners = new Map<Points.Removable, object | undefined>();
  private serial = 0;
  /** The breakpoints at this address, up to this serial number, have had their turn since the CPU last ran. */
  private passedAddress = -1;
  private passedSerial = 0;
  private seenRevision = -1;
  private usableHandler: number | null = -1;
  private hit: StopReason | null = null;

  constructor(
    private readonly chip: Chip,
    private readonly timeline: Timeline,
  ) {
    this.comparators = new Comparators(chip.cpu);
  }

  addBreakpoint(options: Points.BreakpointOptions): Points.Breakpoint {
    const breakpoint = this.own(options, () => this.comparators.removeInstruction(entry));
    const entry = {
      address: options.address >>> 0,
      qualifier: options.qualifier,
      serial: ++this.serial,
      breakpoint,
    };
    this.comparators.addInstruction(entry);
    return breakpoint;
  }

  addWatchpoint(options: Points.WatchpointOptions): Points.Watchpoint {
    const { kind } = options;
    const address = options.address >>> 0;
    if (!(options.length >= 1)) throw new UserError('A watchpoint must cover at least one byte');
    const length = Math.min(options.length, ADDRESS_SPACE - address);
    const watchpoint = this.own(options, () => this.comparators.removeOperand(entry));
    const entry = { address, length, read: kind !== 'write', write: kind !== 'read', watchpoint };
    this.comparators.addOperand(entry);
    this.seenRevision = -1;
    return watchpoint;
  }

  addCatch(options: Points.CatchOptions): Points.Catch {
    const added: Points.Catch = this.own(options, () => this.catches.delete(added));
    this.catches.add(added);
    return added;
  }

  follow(callback: () => boolean, owner?: object): Points.Removable {
    const follower = (): boolean => callback() || (handle.remove(), false);
    const handle = this.own({ owner }, () => this.followers.delete(follower));
    this.followers.add(follower);
    return handle;
  }

  /** Calls back before the instruction at `address` runs for the first time. It never stops the firmware. */
  observe(address: number, callback: () => void): void {
    this.addBreakpoint({
      address,
      owner: this,
      condition: (phase) => (phase === 'live' && callback(), false),
    });
  }

  release(owner: object): void {
    for (const [point, its] of this.owners) if (its === owner) point.remove();
  }

  /** Whether any client has set a point. */
  get any(): boolean {
    return [...this.owners.values()].some((owner) => owner !== this);
  }

  get followed(): boolean {
    return this.followers.size > 0;
  }

  notifyFollowers(): void {
    for (const follower of this.followers) follower();
  }

  /** Comparators that are not `armed` cost nothing when hit, but changing that throws away translated code. */
  listen(mode: Mode, armed = true): void {
    this.mode = mode;
    this.armed = armed;
    this.hit = null;
    this.ignored = 0;
    this.seenRevision = this.usableHandler = -1;
  }

  /** Before each slice. */
  prepare(): void {
    this.comparators.arm(this.armed);
    if (this.seenRevision === this.timeline.revision || this.mode === 'quiet') return;
    this.seenRevision = this.timeline.revision;
    for (const watch of this.comparators.operands) {
      const { changesOnly, kind } = watch.watchpoint;
      const compared = changesOnly && kind === 'write' && watch.length <= MAX_COMPARED;
      if (compared) watch.seen = this.chip.peek(watch.address, watch.length);
    }
  }

  /** What a hook has halted the CPU for since the last call, if anything. */
  take(): StopReason | null {
    const { hit } = this;
    this.hit = null;
    return hit;
  }

  // Breakpoints

  hasBreakpoint(address: number): boolean {
    return this.comparators.instructionsAt(address).length > 0;
  }

  /** Whether breakpoints at pc have had their turn, so that the CPU must not stop for them again. */
  get passed(): boolean {
    return this.passedAddress === this.chip.cpu.getRegister('pc');
  }

  /** Counts all breakpoints at pc as having had their turn. */
  pass(): void {
    this.passedAddress = this.chip.cpu.getRegister('pc');
    this.passedSerial = this.serial;
  }

  /** Gives a function that puts back which breakpoints have had their turn. */
  savePassed(): () => void {
    const { passedAddress, passedSerial } = this;
    return () => void ([this.passedAddress, this.passedSerial] = [passedAddress, passedSerial]);
  }

  /** The CPU has run, or has been put somewhere else. */
  moved(): void {
    this.passedAddress = -1;
  }

  /** Gives each breakpoint at pc its turn, unless it has had it. All conditions run, since some have effects. */
  arrive(): StopReason | null {
    const after = this.passed ? this.passedSerial : 0;
    this.pass();
    if (this.mode === 'quiet') {
      this.ignored++;
      return null;
    }
    const phase = this.mode === 'search' ? 'search' : this.timeline.firstVisit ? 'live' : 'replay';
    let stop: StopReason | null = null;
    for (const { serial, breakpoint } of this.comparators.instructionsAt(this.passedAddress)) {
      if (serial <= after) continue;
      try {
        if (breakpoint.condition?.(phase) ?? true) stop ??= { kind: 'breakpoint', breakpoint };
      } catch (error) {
        stop = {
          kind: 'breakpoint',
          breakpoint,
          error: error instanceof Error ? error.message : String(error),
        };
      }
    }
    return stop;
  }

  // Hooks, called in the middle of a run

  applies(address: number): boolean {
    return this.comparators.instructionsAt(address).some(({ breakpoint }) => breakpoint.applies?.() ?? true);
  }

  access(address: number, size: number, write: boolean, value: number, master: Master): void {
    for (const watch of this.comparators.operands) {
      if (!overlaps(watch, address, size) || !(write ? watch.write : watch.read)) continue;
      this.ignored++;
      if (this.listening) this.touched(watch, { address, size, value: value >>> 0 }, write, master);
    }
  }

  /** What the host stores for a semihosting call counts as written by the instruction that made the call. */
  hostWrote(start: number, data: Uint8Array): void {
    if (this.mode === 'quiet') return;
    for (const watch of this.comparators.operands) {
      if (!watch.write || !overlaps(watch, start, data.length)) continue;
      const address = Math.max(start, watch.address);
      this.touched(watch, { address, size: 1, value: data[address - start] }, true, 'cpu');
    }
  }

  /** True if the exception has no usable handler, so that the CPU should freeze on the faulting instruction. */
  exceptionRaised(exception: Exception): boolean {
    if (!this.listening) return false;
    const handler = readVector(this.chip, exception.vector);
    if (this.usable(handler)) return false;
    this.hit = { kind: 'fault', exception, handler, busError: this.busError(exception.vector) };
    return true;
  }

  exceptionTaken(exception: Exception, frame: number, handler: number): void {
    if (!this.stopsAt(exception, handler)) return;
    const caught = this.isCaught(exception);
    const busError = this.busError(exception.vector);
    this.stop({ kind: 'exception', caught, exception, frame, handler, busError });
  }

  /** Whether taking this exception would stop the target. */
  stopsAt(exception: Pick<Exception, 'vector' | 'level'>, handler: number): boolean {
    if (!this.listening) return false;
    return (
      (this.catches.size > 0 && this.isCaught(exception)) || (exception.level > 0 && !this.usable(handler))
    );
  }

  reset({ source, pc }: ResetEvent): void {
    this.moved();
    // Any other input, such as a pin or a delay, only led to the reset.
    const askedFor = this.timeline.applying?.kind === 'reset';
    if (this.mode !== 'quiet' && !askedFor && [...this.catches].some(({ reset }) => reset))
      this.stop({ kind: 'reset', source, lastPc: pc });
  }

  /** The chip's reason, if any of these vectors is the bus error's. */
  busError(...vectors: (number | undefined)[]): string | null {
    return vectors.includes(Vector.busError) ? (this.chip.lastBusError?.reason ?? null) : null;
  }

  /** The debugger's own accesses, and the faults that they cause, never stop the machine. */
  private get listening(): boolean {
    return this.mode !== 'quiet' && !this.timeline.applying;
  }

  private isCaught({ vector, level }: Pick<Exception, 'vector' | 'level'>): boolean {
    return [...this.catches].some(
      ({ vectors, levels }) => vectors?.includes(vector) || (level > 0 && levels?.includes(level)),
    );
  }

  /** Every interrupt asks, so the last handler that passed is trusted until the next run. */
  private usable(handler: number | null): boolean {
    if (handler !== this.usableHandler && !isUsableHandler(this.chip, handler)) return false;
    this.usableHandler = handler;
    return true;
  }

  private stop(reason: StopReason): void {
    this.hit = reason;
    this.chip.cpu.halt();
  }

  private touched(watch: Watch, access: WatchHit['access'], write: boolean, master: Master): void {
    if (this.unchanged(watch)) return;
    // GDB learns of one watchpoint at each stop, and a write is the one that it cannot do without.
    if (this.hit && (!write || this.hit.kind !== 'watchpoint' || this.hit.write)) return;
    this.stop({
      kind: 'watchpoint',
      watchpoint: watch.watchpoint,
      address: Math.max(access.address, watch.address),
      access,
      write,
      master,
      instruction: this.chip.cpu.getRegister(master === 'cpu' ? 'pcc' : 'pc'),
    });
  }

  private unchanged(watch: Watch): boolean {
    const { seen } = watch;
    if (!seen) return false;
    watch.seen = this.chip.peek(watch.address, watch.length);
    return seen.length === watch.length && Buffer.compare(seen, watch.seen) === 0;
  }

  private own<Options extends { owner?: object }>(
    options: Options,
    remove: () => void,
  ): Options & Points.Removable {
    const point: Options & Points.Removable = {
      ...options,
      remove: () => {
        if (this.owners.delete(point)) remove();
      },
    };
    this.owners.set(point, options.owner);
    return point;
  }
}
