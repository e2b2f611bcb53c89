/** Whether the target runs, and the loops that drive its tasks. Each resume is followed by exactly one stop. */
import type { Bdm } from '../bdm/commands.ts';
import { UserError } from '../errors.ts';
import type { Engine, Task } from './engine.ts';
import type { Stop, StopReason } from './stop.ts';

const HALT: StopReason = { kind: 'halt' };

interface Announcer {
  resumed(): void;
  stopped(stop: Stop): void;
}

interface Run {
  readonly task: Task<StopReason>;
  /** Cancels the timer for the next turn. */
  cancel?(): void;
  settle?(stop: Stop): void;
}

export class Control {
  /** After a raw GO the target counts as running though no task may be driving it yet. */
  running = false;
  lastStop: Stop = { kind: 'start', pc: 0, clock: 0 };

  private current: Run | undefined;
  /** The task's own code is on the stack, so it cannot be ended yet. */
  private inside = false;
  private haltWanted: StopReason | null = null;
  private readonly holds = new Set<Promise<unknown>>();

  constructor(
    private readonly engine: Engine,
    private readonly bdm: Bdm,
    private readonly announce: Announcer,
  ) {}

  /** Whether a task has the machine. */
  get driven(): boolean {
    return this.current !== undefined;
  }

  /** Drops FREEZE. */
  resume(): void {
    if (this.running) return;
    this.running = true;
    this.announce.resumed();
  }

  /** Runs a task to its end at once. One that would have to wait is halted instead. */
  run(task: Task<StopReason>): StopReason {
    const run = this.begin(task, false);
    for (;;) {
      const { done, value } = this.turn(run);
      if (done || value || this.haltWanted) return this.end(run, done ? value : (this.haltWanted ?? HALT));
    }
  }

  /** Runs a task a few milliseconds at a time, the first of them at once. */
  start(task: Task<StopReason>): Promise<Stop> {
    const run = this.begin(task, true);
    return new Promise((resolve, reject) => {
      run.settle = resolve;
      const next = (): void => {
        try {
          if (this.current === run) this.drive(run, next);
        } catch (error) {
          reject(error);
        }
      };
      next();
    });
  }

  /** From a listener or a condition it takes effect at the next boundary, and otherwise at once. */
  halt(reason = HALT): void {
    if (this.inside) {
      this.haltWanted ??= reason;
      this.engine.pacer.endTurn();
      this.engine.chip.cpu.halt();
    } else if (this.running) {
      const run = this.current;
      const stop = this.stop(run ? this.end(run, reason) : reason);
      run?.settle?.(stop);
    }
  }

  /** For changes that need the machine still. */
  haltNow(): void {
    if (this.inside || this.engine.timeline.busy) {
      throw new UserError(
        'That cannot be done from a listener, a device or a condition. Halt the machine first',
      );
    }
    this.halt();
  }

  /** Enters background mode and tells everyone why. */
  stop(reason: StopReason): Stop {
    const { engine } = this;
    const faulted =
      reason.kind === 'doubleFault' || (reason.kind === 'start' && engine.chip.cpu.doubleFault !== null);
    this.bdm.enter(faulted ? 'DOUBLE_FAULT' : reason.kind === 'bgnd' ? 'BGND' : 'BREAKPOINT');
    this.running = false;
    const stop = (this.lastStop = Object.assign({ pc: engine.pc, clock: engine.clock }, reason));
    this.announce.stopped(stop);
    return stop;
  }

  holdUntil(promise: Promise<unknown>): void {
    const release = (): void => void this.holds.delete(held);
    const held = promise.then(release, release);
    this.holds.add(held);
    this.engine.pacer.endTurn();
  }

  private begin(task: Task<StopReason>, paced: boolean): Run {
    if (this.driven || this.engine.timeline.busy) throw new UserError('The target is already running');
    const run = (this.current = { task });
    this.haltWanted = null;
    this.engine.pacer.beginRun(paced);
    this.within(run, () => this.resume());
    return run;
  }

  private turn(run: Run): ReturnType<Task<StopReason>['next']> {
    if (this.haltWanted) return { done: true, value: this.haltWanted };
    this.engine.pacer.beginTurn();
    return this.within(run, () => run.task.next());
  }

  /** An error from a device or a listener goes to whoever started the run, and leaves the target halted. */
  private within<Result>(run: Run, work: () => Result): Result {
    this.inside = true;
    try {
      return work();
    } catch (error) {
      this.inside = false;
      // It may have come in the middle of an instruction, which replay could never reproduce.
      this.engine.timeline.restart(() => {});
      this.stop(this.end(run, HALT));
      throw error;
    } finally {
      this.inside = false;
    }
  }

  private drive(run: Run, next: () => void): void {
    const { done, value } = this.turn(run);
    if (done || this.haltWanted) {
      run.settle?.(this.stop(this.end(run, done ? value : (this.haltWanted ?? HALT))));
      return;
    }
    const { waitMs } = this.engine.pacer;
    if (value || this.holds.size > 0) {
      void Promise.allSettled([value, ...this.holds]).then(() => setImmediate(next));
    } else if (waitMs >= 1) {
      const timer = setTimeout(next, waitMs);
      run.cancel = () => clearTimeout(timer);
    } else setImmediate(next);
  }

  private end(run: Run, reason: StopReason): StopReason {
    run.cancel?.();
    run.task.return(reason);
    this.current = undefined;
    this.engine.triggers.listen('quiet');
    return reason;
  }
}
