/** The CPU32's state as plain data. */
import { Attention, Context, type Core, SR } from './core.ts';
import { Reg } from './decoder/instruction.ts';

// prettier-ignore
type Field =
  | 'pc' | 'ccr' | 'system' | 'otherSp' | 'vbr' | 'sfc' | 'dfc' | 'pcc' | 'far' | 'mode' | 'clock' | 'tail' | 'loop'
  | 'pending' | 'traceAfter' | 'continuation' | 'prefetched' | 'doubleFault'
  | 'level' | 'levelSevenEdge' | 'holdInterrupts' | 'bdmEnabled';

export type CpuState = Readonly<Pick<Core, Field>> & {
  readonly registers: readonly number[];
  readonly hardwareBreakpoint: boolean;
};

/** The records among these are never changed in place, so sharing them is safe. */
function fieldsOf(from: Readonly<Pick<Core, Field>>): Pick<Core, Field> {
  const { pc, ccr, system, otherSp, vbr, sfc, dfc, pcc, far, mode, clock, tail, loop } = from;
  const { pending, traceAfter, continuation, prefetched, doubleFault } = from;
  const { level, levelSevenEdge, holdInterrupts, bdmEnabled } = from;
  // prettier-ignore
  return {
    pc, ccr, system, otherSp, vbr, sfc, dfc, pcc, far, mode, clock, tail, loop,
    pending, traceAfter, continuation, prefetched, doubleFault,
    level, levelSevenEdge, holdInterrupts, bdmEnabled,
  };
}

export function saveCore(core: Core): CpuState {
  const registers = [];
  for (let register = 0; register <= Reg.SP; register++) registers.push(core.r[register]);
  const hardwareBreakpoint = (core.attention & Attention.HARDWARE_BREAKPOINT) !== 0;
  return Object.assign(fieldsOf(core), { registers, hardwareBreakpoint });
}

export function restoreCore(core: Core, state: CpuState): void {
  Object.assign(core, fieldsOf(state));
  core.r.set(state.registers);
  core.privilege = core.supervisor ? Context.SUPERVISOR : 0;
  core.attention &= Attention.LOG;
  core.setPending(state.pending);
  core.setContinuation(state.continuation);
  core.setPrefetched(state.prefetched);
  core.setAttention(Attention.HARDWARE_BREAKPOINT, state.hardwareBreakpoint);
  core.setAttention(Attention.ASLEEP, state.mode !== 'running');
  core.setAttention(Attention.TRACE, (state.system & SR.TRACE) !== 0);
  core.reviewInterrupts();
}
