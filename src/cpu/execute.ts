/** The interpreter's inner loop. */
import { indexOf, read, write } from './access.ts';
import type { CodeCache } from './code-cache.ts';
import { CCR, type Core } from './core.ts';
import { differenceFlags, sumFlags, topFlags } from './instructions/flags.ts';
import { refetchFault } from './instructions/movem.ts';
import { Action } from './plan.ts';
import { type Prepared, Stage } from './prepared.ts';
import { asFault, raiseFault } from './processing.ts';
import { clocksAfter, type Cost, CUT_SHORT } from './timing.ts';

export interface Supervisor {
  /** `i` has rung its alarm. Gives the instruction to run now, or undefined to leave the loop. */
  onAlarm(i: Prepared): Prepared | undefined;
}

function charge(core: Core, cost: Cost): void {
  core.clock += (clocksAfter(core.tail, cost) + core.waits) | 0;
  core.tail = cost.tail < 0 ? cost.tail : (cost.tail + core.writeWaits) | 0;
  core.loop = cost.loop;
}

/** Undoes an instruction that faulted, so that RTE can restart it. `i` is undefined if its fetch failed. */
export function abort(core: Core, error: unknown, i: Prepared | undefined): void {
  const { continuation } = core;
  let failed = asFault(error);
  if (!i && continuation?.kind === 'movem')
    failed = refetchFault(failed, continuation.done, continuation.address);
  if (i && failed.site) {
    const source = i.action === Action.Handle ? i.src : i.from;
    if (failed.site === i.dst) core.r[i.dst.base] -= i.dst.step;
    core.r[source.base] -= source.step;
  }
  const address = i?.address ?? core.pc;
  core.traced = core.writeWaits = 0;
  charge(core, CUT_SHORT);
  // An odd pc is blamed on the jump that made it.
  raiseFault(core, failed, address & 1 && !(core.pcc & 1) ? core.pcc : address, address);
}

/** Runs an instruction. With `onward`, goes on until the deadline or until something needs attention. */
export type Execute = (first: Prepared, onward: boolean) => void;

/** A closure, since V8 then compiles `core` and its typed arrays in as constants. */
export function createExecute(core: Core, cache: CodeCache, supervisor: Supervisor): Execute {
  const { r } = core;
  return (first, onward) => {
    let i = first;
    try {
      for (;;) {
        const { stages, from, to, spare } = i;
        core.pcc = i.address;
        core.pc = i.next;
        core.waits = core.writeWaits = 0;

        // A register, a constant and most addresses are all a register plus a constant.
        let src = (r[from.base] + from.offset) | 0;
        if (stages & Stage.INDEX_SOURCE) src = (src + indexOf(core, from)) | 0;
        if (stages & Stage.READ_SOURCE) {
          r[from.base] += from.step;
          src = read(core, from, src, i.size);
        }
        let dst = (r[to.base] + to.offset) | 0;
        let address = dst;
        if (stages & Stage.LOCATE_DESTINATION) {
          r[to.base] += to.step;
          if (stages & Stage.INDEX_DESTINATION) address = (address + indexOf(core, to)) | 0;
          if (stages & Stage.READ_DESTINATION) dst = read(core, to, address, i.size);
        }

        // Bytes and words are shifted up by `spare` bits, where their flags are those of a long.
        let result = src;
        let cost = i.usual;
        let next = i.after;
        switch (i.action) {
          case Action.Move:
            core.ccr = (core.ccr & CCR.X) | topFlags(src << spare);
            break;
          case Action.MoveAddress:
            result = (src << spare) >> spare;
            break;
          case Action.Add:
            result = (dst + src) | 0;
            core.ccr = sumFlags(dst << spare, src << spare);
            break;
          case Action.AddAddress:
            result = (dst + ((src << spare) >> spare)) | 0;
            break;
          case Action.Subtract:
            result = (dst - src) | 0;
            core.ccr = differenceFlags(dst << spare, src << spare);
            break;
          case Action.SubtractAddress:
            result = (dst - ((src << spare) >> spare)) | 0;
            break;
          case Action.Compare:
            core.ccr = (core.ccr & CCR.X) | (differenceFlags(dst << spare, src << spare) & CCR.NZVC);
            break;
          case Action.CompareAddress:
            core.ccr = (core.ccr & CCR.X) | (differenceFlags(dst, (src << spare) >> spare) & CCR.NZVC);
            break;
          case Action.And:
            core.ccr = (core.ccr & CCR.X) | topFlags((result = dst & src) << spare);
            break;
          case Action.Or:
            core.ccr = (core.ccr & CCR.X) | topFlags((result = dst | src) << spare);
            break;
          case Action.Eor:
            core.ccr = (core.ccr & CCR.X) | topFlags((result = dst ^ src) << spare);
            break;
          case Action.Branch:
            if (!((i.truth >> core.ccr) & 1)) break;
            core.pc = src;
            cost = i.taken;
            next = i.target;
            break;
          case Action.Jump:
            result = i.next;
            core.pc = src;
            next = i.target;
            if (src !== i.lastTarget) i.noteTarget(src);
            break;
          case Action.Return:
            core.pc = src;
            next = i.target;
            break;
          case Action.Operate:
            result = i.plan.operate!(core, dst, src, i) | 0;
            break;
          case Action.Handle:
            cost = i.plan.handle!(core, i) ?? cost;
            next = i.target;
            break;
        }

        if (stages & Stage.WRITE_REGISTER) r[to.base] = dst ^ ((dst ^ result) & i.writeMask);
        else if (stages & Stage.WRITE_MEMORY) write(core, to, address, i.size, result);
        charge(core, cost);
        if (core.attention !== 0 || core.clock >= core.deadline || onward === false) return;

        if (next.address !== core.pc || next.context !== (core.privilege | cost.loop)) {
          const found = cache.link(i);
          if (found === undefined) return;
          next = found;
        }
        if ((next.runs = (next.runs + 1) | 0) >= next.alarm) {
          const chosen = supervisor.onAlarm(next);
          if (chosen === undefined) return;
          next = chosen;
        }
        i = next;
      }
    } catch (error) {
      abort(core, error, i);
    }
  };
}
