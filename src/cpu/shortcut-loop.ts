/**
 * The interpreter's inner loop: the commonest instructions, on the memory where they last found their operands. It
 * stops short of anything else, for `execute` to run. A call would cost more than most of these do.
 */
import type { CodeCache } from './code-cache.ts';
import { CCR, Context, type Core } from './core.ts';
import { differenceFlags, sumFlags, topFlags } from './instructions/flags.ts';
import { Gate } from './memory.ts';
import { Stage } from './plan.ts';
import type { Prepared } from './prepared.ts';
import { Action } from './shortcut.ts';

/** Runs from `first`, which has had its alarm. Gives the instruction at pc if `execute` must run it. */
export type ShortcutLoop = (first: Prepared) => Prepared | undefined;

/** A closure, since V8 then compiles the registers and the memory in as constants. */
export function createShortcutLoop(core: Core, cache: CodeCache): ShortcutLoop {
  const { r } = core;
  const { view: data, gates } = core.memory;
  return (first) => {
    const budget = core.budget;
    let left = budget;
    let i = first;

    run: for (;;) {
      // A register, a constant and most addresses are all a register plus a constant. Memory is reversed, so a
      // long's low bits are the byte or word at the same place: every size is loaded and stored as a long.
      const { stages } = i;
      let src = (r[i.srcBase] + i.srcOffset) | 0;
      let dst = (r[i.dstBase] + i.dstOffset) | 0;
      let host = 0;
      if (stages & Stage.ADDRESSING) {
        if (stages & Stage.INDEX_SOURCE) src = (src + i.from.indexIn(r)) | 0;
        if (stages & Stage.READ_SOURCE) {
          const at = (i.srcLast - src) | 0;
          if (at & i.badBits || at > i.srcRoom) break;
          src = data.getInt32((i.srcHost + at) | 0, true);
        }
        if (stages & Stage.LOCATE_DESTINATION) {
          if (stages & Stage.INDEX_DESTINATION) dst = (dst + i.to.indexIn(r)) | 0;
          const at = (i.dstLast - dst) | 0;
          if (at & i.badBits || at > i.dstRoom) break;
          host = (i.dstHost + at) | 0;
          if (stages & Stage.WRITE_MEMORY && data.getUint8((gates + (host >> Gate.SHIFT)) | 0) !== Gate.DIRTY)
            break;
          dst = data.getInt32(host, true);
        }
      }

      // Bytes and words are shifted up by `spare` bits, where their flags are those of a long.
      let result = src;
      let next = i.after;
      let pc = i.next;
      let { head, clocks, refill, tail } = i;
      switch (i.action) {
        case Action.Move:
          core.ccr = (core.ccr & CCR.X) | topFlags(src << i.spare);
          break;
        case Action.MoveAddress:
          result = (src << i.spare) >> i.spare;
          break;
        case Action.And:
          core.ccr = (core.ccr & CCR.X) | topFlags((result = dst & src) << i.spare);
          break;
        case Action.Or:
          core.ccr = (core.ccr & CCR.X) | topFlags((result = dst | src) << i.spare);
          break;
        case Action.Eor:
          core.ccr = (core.ccr & CCR.X) | topFlags((result = dst ^ src) << i.spare);
          break;
        case Action.Not:
          core.ccr = (core.ccr & CCR.X) | topFlags((result = ~dst) << i.spare);
          break;
        case Action.Add:
          result = (dst + src) | 0;
          core.ccr = sumFlags(dst << i.spare, src << i.spare);
          break;
        case Action.AddAddress:
          result = (dst + ((src << i.spare) >> i.spare)) | 0;
          break;
        case Action.Subtract:
          result = (dst - src) | 0;
          core.ccr = differenceFlags(dst << i.spare, src << i.spare);
          break;
        case Action.SubtractAddress:
          result = (dst - ((src << i.spare) >> i.spare)) | 0;
          break;
        case Action.Compare:
          core.ccr = (core.ccr & CCR.X) | (differenceFlags(dst << i.spare, src << i.spare) & CCR.NZVC);
          break;
        case Action.CompareAddress:
          core.ccr = (core.ccr & CCR.X) | (differenceFlags(dst, (src << i.spare) >> i.spare) & CCR.NZVC);
          break;
        case Action.ShiftLeft:
          result = dst << src;
          core.ccr = topFlags(result << i.spare) | (((dst << (i.spare + src - 1)) >> 31) & (CCR.X | CCR.C));
          break;
        case Action.ShiftRight:
          result = ((dst & i.writeMask) >>> src) | 0;
          core.ccr = topFlags(result) | (((dst << (32 - src)) >> 31) & (CCR.X | CCR.C));
          break;
        case Action.MultiplySigned:
          result = r[i.dstBase] = Math.imul((src << 16) >> 16, (dst << 16) >> 16);
          core.ccr = (core.ccr & CCR.X) | topFlags(result);
          break;
        case Action.Branch:
          if (!((i.truth >> core.ccr) & 1)) break;
          ({ head, clocks, refill, tail } = i.taken);
          next = i.target;
          pc = src;
          break;
        case Action.Jump:
        case Action.Return:
          next = cache.recentAt((pc = src), core.privilege);
          if (next.address !== pc || next.context !== core.privilege) break run;
          if (i.action === Action.Jump) i.noteTarget(pc);
          result = i.next;
          break;
        default:
          break run;
      }

      if (stages & Stage.STEP) {
        r[i.srcBase] += i.srcStep;
        r[i.dstBase] += i.dstStep;
      }
      result = dst ^ ((dst ^ result) & i.writeMask);
      if (stages & Stage.WRITE_REGISTER) r[i.dstBase] = result;
      else if (stages & Stage.WRITE_MEMORY) data.setInt32(host, result, true);

      left = (left - clocks - (core.tail < 0 ? refill : (0 - Math.min(core.tail, head)) | 0)) | 0;
      core.tail = tail;
      core.pcc = i.address;
      const runs = (next.runs + 1) | 0;
      if (left > 0 && runs < next.alarm) {
        next.runs = runs;
        i = next;
        continue;
      }
      core.clock += budget - left;
      core.pc = pc;
      core.loop = 0;
      if (next.address !== pc || next.context !== core.privilege) cache.link(i);
      return undefined;
    }

    core.clock += budget - left;
    core.pc = i.address;
    core.loop = i.context & Context.LOOP;
    return i;
  };
}
