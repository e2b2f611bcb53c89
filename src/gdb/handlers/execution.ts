/** Resuming and stopping. Each resume gets exactly one stop reply. */
import { describeStop, type Motion, type Stop } from '../../debug/index.ts';
import { hexDigits } from '../../hex.ts';
import { FAILED, type Feature, OK, type Reply } from '../feature.ts';
import type { Resume } from '../protocol/packets.ts';
import type { Session } from '../session.ts';
import { Signal, signalOf, stopReply, watchReason } from '../stop-reply.ts';

/**
 * GDB often resumes by itself, as in `stepi 1000` or at a condition that it tests. A Ctrl-C that crosses such a
 * stop must halt the next resume, or it could never get through. One that nothing follows this soon is stale.
 */
const LATE_INTERRUPT_MS = 100;

/** Stops that GDB puts into words itself. */
const SELF_EVIDENT: ReadonlySet<Stop['kind']> = new Set(['halt', 'step', 'exit', 'historyStart']);

/**
 * After a step, GDB takes SIGTRAP for the step's end. If it was only stepping off a breakpoint, or along a line, it
 * would run on past these stops. With no signal it says "Program stopped" and stays.
 */
const LOST_IN_A_STEP: ReadonlySet<Stop['kind']> = new Set([
  'reset',
  'exception',
  'fault',
  'bgnd',
  'watchpoint',
]);
const NO_SIGNAL = 0;

/** Whether GDB's own account of its breakpoint or watchpoint would leave out what matters. */
function wouldMislead(stop: Stop): boolean {
  if (stop.kind === 'watchpoint') return stop.master !== 'cpu';
  return stop.kind === 'breakpoint' && stop.error !== undefined;
}

export class Execution {
  readonly feature: Feature;
  /** `calling` is waiting too, but with a File-I/O request outstanding, which the client must answer first. */
  private state: 'halted' | 'waiting' | 'calling' = 'halted';
  private mayResumeItself = false;
  private stepping = false;
  private callInterrupted = false;
  private interrupting = false;
  /** Somebody else has halted the target, and may not have finished with it. */
  private settling = false;
  private interruptedAt = -Infinity;

  constructor(private readonly session: Session) {
    const { target } = session;
    const stopped = (stop: Stop): void => this.heard(stop);
    target.on('stop', stopped);
    session.onClose(() => target.off('stop', stopped));

    const resume = (request: Resume): Reply => this.resume(request);
    const reverse = (kind: 'reverseStep' | 'reverseContinue') => (): Reply => this.start({ kind });
    this.feature = {
      supports: ['vContSupported+', ...(target.history.enabled ? ['ReverseStep+', 'ReverseContinue+'] : [])],
      handlers: {
        '?': () => this.status(),
        c: resume,
        C: resume,
        s: resume,
        S: resume,
        vCont: resume,
        'vCont?': () => 'vCont;c;C;s;S;r',
        vCtrlC: () => {
          session.send(OK);
          return void this.interrupt();
        },
        bs: reverse('reverseStep'),
        bc: reverse('reverseContinue'),
      },
    };
  }

  /** Whether the client is waiting for a stop, and so can take a File-I/O request. */
  get waiting(): boolean {
    return this.state === 'waiting';
  }

  interrupt(): void {
    // Halting now would lose the answer to a call that GDB is already carrying out.
    if (this.state === 'calling') this.callInterrupted = true;
    else if (this.state === 'waiting') this.haltForClient();
    else if (this.mayResumeItself) this.interruptedAt = performance.now();
  }

  /** The stop reply for a client that has just arrived or started the program. */
  status(): Reply {
    const { target } = this.session;
    this.reclaim();
    this.interruptedAt = -Infinity;
    const signal = signalOf(target.lastStop);
    return this.report(signal === Signal.INT ? Signal.TRAP : signal);
  }

  /** Halts a target that a monitor command or another client set running, while GDB believes it halted. */
  reclaim(): void {
    const { target } = this.session;
    if (this.state === 'halted' && target.running) target.halt();
  }

  beginCall(request: string): void {
    this.enter('calling');
    this.callInterrupted = false;
    this.session.send(request);
  }

  /** Gives true if Ctrl-C came during the call. */
  endCall(): boolean {
    const { target } = this.session;
    this.enter('waiting');
    if (!target.running) this.stopped(target.lastStop);
    return this.callInterrupted;
  }

  private report(signal: number, reason?: string): string {
    this.session.cachedPc.refresh();
    return stopReply(this.session.target, signal, reason);
  }

  private haltForClient(): void {
    this.interrupting = true;
    this.session.target.halt();
    this.interrupting = false;
  }

  private enter(state: typeof this.state): void {
    this.state = state;
    this.session.listening = state === 'waiting';
  }

  private resume(request: Resume): Reply {
    const { target, cachedPc } = this.session;
    if (!target.running) cachedPc.resuming();
    if (request.action === 'range') return this.start({ kind: 'step', range: request });
    if (request.address !== undefined) {
      this.reclaim();
      target.writeRegister('pc', request.address);
    }
    return this.start({ kind: request.action });
  }

  private start(motion: Motion): Reply {
    const { session } = this;
    const { target } = session;
    if (this.state !== 'halted') return FAILED;
    const interrupted = performance.now() - this.interruptedAt < LATE_INTERRUPT_MS;
    if (interrupted || motion.kind !== 'continue') this.reclaim();
    if (interrupted) {
      this.interruptedAt = -Infinity;
      this.mayResumeItself = false;
      return this.report(Signal.INT);
    }
    this.enter('waiting');
    this.stepping = motion.kind === 'step' || motion.kind === 'reverseStep';
    try {
      if (!target.running) target.start(motion).catch((error) => session.server.fail(error));
    } catch (error) {
      this.enter('halted');
      throw error;
    }
    return undefined;
  }

  /**
   * A halt may be the first half of another client's reset. GDB must get the pc that it ends with, and keeps
   * waiting if the target runs on.
   */
  private heard(stop: Stop): void {
    const { target } = this.session;
    if (this.settling) return;
    if (stop.kind !== 'halt' || this.state !== 'waiting' || this.interrupting) return this.stopped(stop);
    this.settling = true;
    queueMicrotask(() => {
      this.settling = false;
      if (!target.running) this.stopped(target.lastStop);
    });
  }

  private stopped(stop: Stop): void {
    const { session } = this;
    const { target } = session;
    if (this.state === 'calling') return;
    const own = this.reason(stop);
    if ((own === undefined || wouldMislead(stop)) && this.isNews(stop))
      session.print(describeStop(target, stop));
    if (this.state === 'halted') return;
    this.enter('halted');
    const lost = this.stepping && session.isGdb && own === undefined && LOST_IN_A_STEP.has(stop.kind);
    const signal = lost && signalOf(stop) === Signal.TRAP ? NO_SIGNAL : signalOf(stop);
    this.mayResumeItself = signal === Signal.TRAP;
    session.send(stop.kind === 'exit' ? `W${hexDigits(stop.status & 0xff, 2)}` : this.report(signal, own));
  }

  /** While GDB is at its prompt, monitor commands report the stops that they cause. */
  private isNews({ kind }: Stop): boolean {
    if (this.state === 'waiting') return !SELF_EVIDENT.has(kind);
    return kind === 'fault' || kind === 'exception' || kind === 'doubleFault' || kind === 'exit';
  }

  /** The stop reply's reason, if the stop is one that the client asked for. */
  private reason(stop: Stop): string | undefined {
    const { session } = this;
    if (stop.kind === 'historyStart') return 'replaylog:begin;';
    if (stop.kind === 'watchpoint' && stop.watchpoint.owner === session) return watchReason(stop);
    if (stop.kind !== 'breakpoint' || stop.breakpoint.owner !== session) return undefined;
    const name = session.points.isHardware(stop.pc) ? 'hwbreak' : 'swbreak';
    return session.offers.has(`${name}+`) ? `${name}:;` : '';
  }
}
