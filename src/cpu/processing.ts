/** Exception processing: raising, stacking, interrupts, reset and the double bus fault. */
import { read, readUnwatched, writeNow, writePairDirectly } from './access.ts';
import { AccessFault } from './address-map.ts';
import { BUS_ERROR, CPU_SPACE, FAST_CYCLE, SUPERVISOR_PROGRAM } from './bus.ts';
import { Attention, type Core, SR } from './core.ts';
import { Reg } from './decoder/instruction.ts';
import {
  type BusFault,
  type Exception,
  FORMAT_SHIFT,
  FRAME_BYTES,
  type FrameFormat,
  SSW,
  Vector,
} from './exception.ts';
import { Fetcher } from './fetch.ts';
import type { Prepared } from './prepared.ts';
import { bareSite } from './site.ts';
import { Clocks } from './timing-tables.ts';
import { type Cost, CUT_SHORT, REFILL } from './timing.ts';

/** Offsets in a stack frame. */
export const enum Frame {
  SR = 0x00,
  PC = 0x02,
  FORMAT = 0x06,
  /** The instruction's address in a $2 frame, and the fault address in a $C frame. */
  ADDRESS = 0x08,
  DBUF = 0x0c,
  INSTRUCTION = 0x10,
  COUNT = 0x14,
  SSW = 0x16,
}

/** The microcode revision in a $C frame. The manuals give no value. */
export const REVISION = 0;

const HARDWARE_BREAKPOINT_ACKNOWLEDGE = 0x1e;
/** PCC after reset, and after a double bus fault in it. */
const PCC_RESET = -1;
const PCC_RESET_FAULT = 1;

export function exception(
  vector: number,
  format: FrameFormat,
  instruction: number,
  returnPc: number,
  clocks: number,
  fault: BusFault | null = null,
  level = 0,
): Exception {
  return { vector, format, instruction: instruction >>> 0, returnPc: returnPc >>> 0, level, clocks, fault };
}

/** Leaves the exception pending with pc at its instruction, which is where a debugger wants to stop. */
export function raise(core: Core, raised: Exception): void {
  core.setPending(raised);
  core.pc = raised.instruction | 0;
  if (core.probe.exceptionRaised?.(raised)) core.freeze('fault');
}

/** An exception that is part of the instruction's work, and so is traced. */
export function trap(core: Core, i: Prepared, vector: number, format: FrameFormat, returnPc = i.next): Cost {
  raise(core, exception(vector, format, i.address, returnPc, i.taken.exceptionClocks));
  return i.taken;
}

/** An exception in place of the instruction. */
export function refuse(core: Core, i: Prepared, vector: number): Cost {
  core.traced = 0;
  return trap(core, i, vector, 0x0, i.address);
}

export function raiseFault(
  core: Core,
  failed: AccessFault,
  instruction: number,
  returnPc: number,
  ssw = 0,
): void {
  const fault = { ...failed.fault, ssw: failed.fault.ssw | ssw };
  const clocks = Clocks.faultInInstruction - CUT_SHORT.clocks;
  raise(core, exception(failed.vector, 0xc, instruction, returnPc, clocks, fault));
}

export function raiseTrace(core: Core, instruction: number): void {
  raise(core, exception(Vector.trace, 0x2, instruction, core.pc, Clocks.trace));
}

/** Pushes the frame and gives the handler's address. Throws AccessFault. */
export function stackFrame(core: Core, stacked: Exception, sr: number): number {
  const { format, vector, fault } = stacked;
  const site = core.frameSite;
  const frame = (core.r[Reg.SP] - FRAME_BYTES[format]) | 0;
  if (fault) {
    writeNow(core, site, (frame + Frame.SSW) | 0, 2, fault.ssw);
    writeNow(core, site, (frame + Frame.COUNT) | 0, 2, (REVISION << 8) | fault.count);
    writeNow(core, site, (frame + Frame.INSTRUCTION) | 0, 4, stacked.instruction | 0);
    writeNow(core, site, (frame + Frame.DBUF) | 0, 4, fault.data | 0);
  }
  if (format !== 0x0)
    writeNow(core, site, (frame + Frame.ADDRESS) | 0, 4, (fault?.address ?? stacked.instruction) | 0);
  const pc = stacked.returnPc | 0;
  if (!writePairDirectly(core, site, frame, (sr << 16) | (pc >>> 16), (pc << 16) | formatWord(stacked))) {
    writeNow(core, site, (frame + Frame.FORMAT) | 0, 2, formatWord(stacked));
    writeNow(core, site, (frame + Frame.PC) | 0, 4, pc);
    writeNow(core, site, frame + Frame.SR, 2, sr);
  }
  const handler = read(core, core.vectorSite, (core.vbr + 4 * vector) | 0, 4);
  core.r[Reg.SP] = frame;
  return handler;
}

function formatWord({ format, vector }: Exception): number {
  return (format << FORMAT_SHIFT) | (4 * vector);
}

export function asFault(error: unknown): AccessFault {
  if (error instanceof AccessFault) return error;
  throw error;
}

function finishProcessing(core: Core, clocks: number): void {
  core.clock += clocks + core.waits;
  core.tail = REFILL;
}

function take(core: Core, taken: Exception): void {
  const { sr, ssp, traceAfter } = core;
  core.traceAfter = false;
  core.flushPipeline();
  const mask = taken.level > 0 ? taken.level << SR.I_SHIFT : sr & SR.I;
  core.sr = (sr & ~(SR.TRACE | SR.I)) | SR.S | mask;
  try {
    const handler = stackFrame(core, taken, sr);
    // The handler's first fetch is still part of processing a bus or address error.
    if (taken.fault) new Fetcher(core).word(handler);
    core.pc = handler;
    core.probe.exceptionTaken?.(taken, core.r[Reg.SP] >>> 0, handler >>> 0);
    if (traceAfter) raiseTrace(core, taken.instruction);
  } catch (error) {
    const failed = asFault(error);
    if (taken.fault) {
      core.ssp = ssp;
      core.sr = sr;
      doubleFault(core, taken, failed);
    } else {
      const ssw = failed.fault.ssw | SSW.TP | SSW.RW | (traceAfter ? SSW.TR : 0);
      const fault = { ...failed.fault, ssw, data: ((sr << 16) | formatWord(taken)) >>> 0 };
      raise(
        core,
        exception(failed.vector, 0xc, taken.instruction, taken.returnPc, Clocks.faultInException, fault),
      );
    }
  }
  finishProcessing(core, taken.clocks);
}

export function takePending(core: Core, pending: Exception): void {
  core.waits = 0;
  take(core, pending);
}

export function acknowledgeWaits(clocks: number): number {
  return Math.max(0, clocks - Clocks.acknowledge);
}

export function takeInterrupt(core: Core): void {
  const { level, pc, bus } = core;
  core.levelSevenEdge = false;
  // The clocks restart before the acknowledge cycle.
  core.setMode('running');
  const answer = bus.acknowledge(level);
  core.waits = acknowledgeWaits(bus.clocks);
  const vector = answer === BUS_ERROR ? Vector.spuriousInterrupt : answer;
  take(core, exception(vector, 0x0, pc, pc, Clocks.interrupt, null, level));
  core.reviewInterrupts();
}

export function takeHardwareBreakpoint(core: Core): void {
  core.attention &= ~Attention.HARDWARE_BREAKPOINT;
  const answer = core.bus.read(HARDWARE_BREAKPOINT_ACKNOWLEDGE, 2, CPU_SPACE, 0);
  core.waits = core.bus.clocks - FAST_CYCLE;
  if (answer !== BUS_ERROR) core.clock += Clocks.breakpointAcknowledged + core.waits;
  else take(core, exception(Vector.hardwareBreakpoint, 0x2, core.pcc, core.pc, Clocks.hardwareBreakpoint));
}

export function takeReset(core: Core): void {
  core.flushPipeline();
  core.attention &= ~Attention.HARDWARE_BREAKPOINT;
  core.traceAfter = core.levelSevenEdge = false;
  core.doubleFault = null;
  core.sr = SR.S | SR.I | core.ccr;
  core.reviewInterrupts();
  core.vbr = core.waits = 0;
  core.pcc = PCC_RESET;
  try {
    const site = bareSite(SUPERVISOR_PROGRAM);
    core.ssp = readUnwatched(core, site, 0, 4, 0);
    core.pc = readUnwatched(core, site, 4, 4, 0);
    new Fetcher(core).word(core.pc);
  } catch (error) {
    core.pcc = PCC_RESET_FAULT;
    doubleFault(core, null, asFault(error));
  }
  finishProcessing(core, Clocks.reset);
}

export function doubleFault(core: Core, first: Exception | null, second: AccessFault): void {
  core.doubleFault = { first, vector: second.vector, second: second.fault };
  if (core.bdmEnabled) core.freeze('doubleFault');
  else core.setMode('halted');
  core.bus.doubleFault();
}
