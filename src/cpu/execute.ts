/** Runs one instruction, whatever it is and wherever its operands lie. */
import { addressOf, read, write } from './access.ts';
import type { Core } from './core.ts';
import { refetchFault } from './instructions/movem.ts';
import { type Operation, Stage } from './plan.ts';
import type { Prepared } from './prepared.ts';
import { asFault, raiseFault } from './processing.ts';
import { clocksAfter, type Cost, CUT_SHORT } from './timing.ts';

export function execute(core: Core, i: Prepared): void {
  const { operate, handle } = i.plan;
  core.pcc = i.address;
  core.pc = i.next;
  core.waits = core.writeWaits = 0;
  try {
    if (operate) runStages(core, i, operate);
    charge(core, handle?.(core, i) ?? i.usual);
  } catch (error) {
    abort(core, error, i);
  }
}

function runStages(core: Core, i: Prepared, operate: Operation): void {
  const { stages, from, to, size } = i;
  let src = addressOf(core, from);
  if (stages & Stage.READ_SOURCE) src = read(core, from, src, size);
  const place = addressOf(core, to);
  const result = operate(core, stages & Stage.READ_DESTINATION ? read(core, to, place, size) : place, src, i);
  if (stages & Stage.WRITE_MEMORY) write(core, to, place, size, result);
  else if (stages & Stage.WRITE_REGISTER) core.r[to.base] = place ^ ((place ^ result) & i.writeMask);
}

function charge(core: Core, cost: Cost): void {
  core.clock += clocksAfter(core.tail, cost) + core.waits;
  core.tail = cost.tail < 0 ? cost.tail : cost.tail + core.writeWaits;
  core.loop = cost.loop;
}

/** Undoes an instruction that faulted, so that RTE can restart it. `i` is undefined if its fetch failed. */
export function abort(core: Core, error: unknown, i: Prepared | undefined): void {
  const { continuation } = core;
  let failed = asFault(error);
  if (!i && continuation?.kind === 'movem')
    failed = refetchFault(failed, continuation.done, continuation.address);
  if (i && failed.site) {
    const source = i.plan.operate ? i.from : i.src;
    if (failed.site === i.dst) core.r[i.dst.base] -= i.dst.step;
    core.r[source.base] -= source.step;
  }
  const address = i?.address ?? core.pc;
  core.traced = core.writeWaits = 0;
  charge(core, CUT_SHORT);
  // An odd pc is blamed on the jump that made it.
  raiseFault(core, failed, address & 1 && !(core.pcc & 1) ? core.pcc : address, address);
}
