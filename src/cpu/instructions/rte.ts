/** RTE, with the recovery from each type of bus fault. */
import { read, writeNow } from '../access.ts';
import { Attention, type Core } from '../core.ts';
import { Reg } from '../decoder/instruction.ts';
import { type BusFault, FORMAT_SHIFT, FRAME_BYTES, SSW, Vector } from '../exception.ts';
import type { Prepared } from '../prepared.ts';
import {
  asFault,
  doubleFault,
  exception,
  Frame,
  raiseFault,
  raiseTrace,
  REVISION,
  stackFrame,
  trap,
} from '../processing.ts';
import { bareSite } from '../site.ts';
import { Clocks } from '../timing-tables.ts';
import type { Cost } from '../timing.ts';
import { flipCount } from './movem.ts';

const VECTOR_OFFSET = 0x3fc;

export function rte(core: Core, i: Prepared): Cost {
  const frame = core.r[Reg.SP];
  const sr = read(core, i.stack, frame, 2);
  const pc = read(core, i.stack, (frame + Frame.PC) | 0, 4);
  const format = read(core, i.stack, (frame + Frame.FORMAT) | 0, 2) >> FORMAT_SHIFT;
  if (format === 0xc) return returnFromFault(core, i, sr, pc);
  if (format !== 0x0 && format !== 0x2) return formatError(core, i);
  if (format === 0x2) core.waits += Clocks.rteFormat2;
  leave(core, FRAME_BYTES[format], sr, pc);
  return i.usual;
}

function formatError(core: Core, i: Prepared): Cost {
  return trap(core, i, Vector.formatError, 0x0, i.address);
}

function leave(core: Core, frameBytes: number, sr: number, pc: number): void {
  core.r[Reg.SP] += frameBytes;
  core.sr = sr;
  core.pc = pc;
}

function returnFromFault(core: Core, i: Prepared, sr: number, pc: number): Cost {
  const { ssp: frame, sr: before } = core;
  const field = (offset: Frame, size: 2 | 4): number => read(core, i.stack, (frame + offset) | 0, size);
  const count = field(Frame.COUNT, 2);
  if (count >> 8 !== REVISION) return formatError(core, i);
  core.traced = 0;
  try {
    const instruction = field(Frame.INSTRUCTION, 4);
    const fault = {
      address: field(Frame.ADDRESS, 4),
      data: field(Frame.DBUF, 4),
      ssw: field(Frame.SSW, 2),
      count,
    };
    leave(core, FRAME_BYTES[0xc], sr, pc);
    if (fault.ssw & (SSW.B1 | SSW.B0)) core.attention |= Attention.HARDWARE_BREAKPOINT;
    if (fault.ssw & SSW.TP) rebuildFrame(core, fault, instruction);
    else resumeInstruction(core, fault, instruction);
  } catch (error) {
    core.sr = before;
    core.ssp = frame;
    core.pc = i.address;
    doubleFault(core, null, asFault(error));
  }
  return i.usual;
}

/** Type IV: processes the exception that faulted all over again. Throws AccessFault. */
function rebuildFrame(core: Core, { data, ssw }: BusFault, instruction: number): void {
  const format = ((data >> FORMAT_SHIFT) & 15) === 0x2 ? 0x2 : 0x0;
  const original = exception((data & VECTOR_OFFSET) >> 2, format, instruction, core.pc, 0);
  core.waits += format === 0x2 ? Clocks.rteRebuildsFormat2 : Clocks.rteRebuildsFormat0;
  core.pc = stackFrame(core, original, data >>> 16);
  core.probe.exceptionTaken?.(original, core.r[Reg.SP] >>> 0, core.pc >>> 0);
  if (ssw & SSW.TR) raiseTrace(core, instruction);
}

/** Types I to III. A type II fault needs nothing: its instruction simply starts again. */
function resumeInstruction(core: Core, { address, data, ssw, count }: BusFault, instruction: number): void {
  const size = (ssw & SSW.SIZ) === SSW.SIZ_BYTE ? 1 : (ssw & SSW.SIZ) === SSW.SIZ_WORD ? 2 : 4;
  core.waits += Clocks.rteFormatC;
  if (ssw & SSW.MV) {
    const secondHalf = ssw & SSW.LG && size === 2;
    core.setContinuation({
      kind: 'movem',
      done: flipCount(count),
      address: (address - (secondHalf ? 2 : 0)) | 0,
    });
    return;
  }
  try {
    const site = bareSite(ssw & SSW.FUNC);
    if (ssw & SSW.RR && ssw & SSW.RW) read(core, site, address, size);
    else if (ssw & SSW.RR) writeNow(core, site, address, size, data);
    if (ssw & SSW.TR) raiseTrace(core, instruction);
  } catch (error) {
    raiseFault(core, asFault(error), instruction, core.pc, ssw & (SSW.RR | SSW.TR | SSW.LG));
  }
}
