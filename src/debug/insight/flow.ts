/** How the CPU came to be somewhere that holds no code. */
import { SUPERVISOR_PROGRAM } from '../../cpu/bus.ts';
import { type Instruction, Kind, type Op, Reg } from '../../cpu/decoder/instruction.ts';
import { hex } from '../../hex.ts';
import { regionAt } from '../regions.ts';
import { ERASED, peekLong, peekWord, RESET_PC, RESET_SP } from '../vectors.ts';
import { callBefore, isDirect } from './calls.ts';
import { exceptionName, readFrame } from './frames.ts';
import {
  codePlace,
  instructionAt,
  isKnownCode,
  isMemory,
  liveWords,
  loadedWords,
  longAt,
  operandAddress,
  place,
  quoteInstruction,
  type Scene,
  symbolAt,
} from './scene.ts';
import { VECTORS } from './wording.ts';

export interface Finding {
  readonly causes: readonly string[];
  /** Memory that something wrote wrongly. Running backwards to that write finds the bug. */
  readonly damaged?: number;
}

const JUMPS: ReadonlySet<Op> = new Set(['jmp', 'jsr', 'bsr', 'bcc', 'dbcc', 'rts', 'rtr', 'rte']);
const RESET_VECTORS = 8;
const VECTOR_TABLE = 4 * VECTORS;
/** Limits on the straight run from where a jump landed to where it faulted. */
const MAX_SLIDE_BYTES = 64 << 20;
const MAX_SLIDE_INSTRUCTIONS = 1024;
const MAX_FUNCTION_BYTES = 0x4000;

/** Completes "0x1234 is", if there is reason to think that it is not code. */
export function whyNotCode(scene: Scene, address: number): string | undefined {
  if (address % 2 !== 0) return 'an odd address';
  const region = regionAt(scene.chip, address);
  if (peekWord(scene.chip, address) === null) return 'outside memory';
  if (region.kind === 'empty')
    return `behind CS${region.chipSelect}, which has no memory and reads as all ones`;
  if (region.kind === 'registers') return 'among the module registers';
  const contents = longAt(scene, address);
  if (contents === ERASED && isMemory(region) && region.kind !== 'ram')
    return `in an erased part of "${region.name}"`;
  if (isKnownCode(scene, address)) return undefined;
  const symbol = symbolAt(scene, address);
  if (symbol?.kind === 'object') return `in the variable ${symbol.name}`;
  const vbr = scene.chip.cpu.getRegister('vbr');
  if (address < RESET_VECTORS) return vbr === 0 ? 'in the vector table' : 'next to a null pointer';
  if (contents === 0) return 'in zeroed memory';
  if (contents === ERASED) return 'in memory that holds all ones';
  // A table may be short, with code straight after it. Only symbols can tell that this is not so.
  const described = scene.images.some(({ entry }) => entry !== undefined && isKnownCode(scene, entry));
  return described && (address - vbr) >>> 0 < VECTOR_TABLE ? 'in the vector table' : undefined;
}

/** Whether the CPU would run from `start` to `end` with no jump. Zeros are instructions, so that can be far. */
function runsInto(scene: Scene, start: number, end: number): boolean {
  if (start > end || end - start > MAX_SLIDE_BYTES || (start !== end && start % 2 !== 0)) return false;
  const bytes = scene.chip.peek(start, end - start);
  let at = 0;
  for (let count = 0; at < bytes.length && count < MAX_SLIDE_INSTRUCTIONS; count++) {
    while (bytes[at] === 0 && bytes[at + 1] === 0) at += 4;
    if (at >= bytes.length) break;
    const { op, length } = instructionAt(scene, start + at);
    if (op === 'illegal' || (JUMPS.has(op) && op !== 'bcc' && op !== 'dbcc')) return false;
    at += length;
  }
  return start + at === end;
}

function asText(value: number): string {
  const text = Buffer.from(hex(value).slice(2), 'hex').toString('latin1');
  return /^[ -~]{4}$/.test(text) ? ` (the text ${JSON.stringify(text)})` : '';
}

function badJump(scene: Scene, from: number, target: number): Finding {
  const jump = instructionAt(scene, from);
  const verb = jump.op === 'jsr' || jump.op === 'bsr' ? 'Call' : 'Jump';
  const how = isDirect(jump)
    ? `to ${place(scene, target)}`
    : `through a ${target === 0 ? 'null' : 'wild'} pointer`;
  const where = isDirect(jump) || target === 0 ? '' : ` went to ${place(scene, target)}${asText(target)}`;
  return { causes: [`${verb} ${how}: ${quoteInstruction(scene, from)}${where}.`] };
}

function badReturn(scene: Scene, from: number | undefined, target: number, slot: number): Finding {
  const by = from === undefined ? 'a return' : quoteInstruction(scene, from);
  const frame = readFrame(scene, slot);
  if (frame && whyNotCode(scene, frame.returnPc) === undefined) {
    return {
      causes: [
        `A handler ended with RTS in place of RTE: ${by} took the frame of ${exceptionName(frame)} for a return address.`,
        'In C, give the handler __attribute__((interrupt_handler)).',
      ],
    };
  }
  return {
    causes: [
      `Return through a smashed stack: ${by} took ${hex(target)}${asText(target)} from ${hex(slot)}.`,
      'Look for a local array that overflowed, or for pushes and pops that do not match.',
    ],
    damaged: slot,
  };
}

/** What the instruction at `from` did wrong in going to `target`, if it is a jump of any kind. */
function blameJump(scene: Scene, from: number, target: number, sp: number): Finding | undefined {
  const { op, src } = instructionAt(scene, from);
  if (!JUMPS.has(op)) return undefined;
  if (op === 'rte') {
    const cause = `${quoteInstruction(scene, from)} returned to ${hex(target)}, so its frame was overwritten or built wrongly.`;
    return { causes: [cause] };
  }
  if (op !== 'rts' && op !== 'rtr') return badJump(scene, from, target);
  return badReturn(scene, from, target, (sp - 4 - (src.kind === Kind.Quick ? src.value : 0)) >>> 0);
}

/** The jumps in the function that a call goes to. An optimised call at its end is one of them. */
function tailCalls(scene: Scene, call: Instruction): Instruction[] {
  const { address = 0, size = 0 } = symbolAt(scene, operandAddress(scene, call.src)) ?? {};
  const jumps = [];
  for (let at = address; at < address + Math.min(size, MAX_FUNCTION_BYTES);) {
    const instruction = instructionAt(scene, at);
    if (instruction.op === 'jmp') jumps.push(instruction);
    at += instruction.length;
  }
  return jumps;
}

/** The jump is some way back. A call has left its return address, and a return has left the one that it took. */
function traceJump(scene: Scene, pc: number, sp: number): Finding {
  const leadsHere = (target: number | undefined): target is number =>
    target !== undefined && whyNotCode(scene, target) !== undefined && runsInto(scene, target, pc);
  const call = callBefore(scene, longAt(scene, sp));
  for (const { address, src } of call ? [call, ...tailCalls(scene, call)] : []) {
    const target = operandAddress(scene, src);
    if (leadsHere(target)) return badJump(scene, address >>> 0, target);
  }
  const slot = (sp - 4) >>> 0;
  const taken = longAt(scene, slot);
  return leadsHere(taken) ? badReturn(scene, undefined, taken, slot) : { causes: lastCall(scene, sp) };
}

/** Where there is nothing better to go on. */
export function lastCall(scene: Scene, sp: number): string[] {
  const call = callBefore(scene, longAt(scene, sp));
  return call
    ? [`The top of the stack is the return address of ${quoteInstruction(scene, call.address >>> 0)}.`]
    : [];
}

function overwritten(scene: Scene, pc: number): Finding | undefined {
  const [now, loaded] = [liveWords(scene)(pc), loadedWords(scene)(pc)];
  if (now === loaded || !isKnownCode(scene, pc)) return undefined;
  const cause = `The code at ${codePlace(scene, pc)} has been overwritten: the image has ${hex(loaded, 4)} there, and memory has ${hex(now, 4)}.`;
  return { causes: [cause], damaged: pc };
}

/** What is wrong with a reset vector that the CPU could not start from. */
export function resetVectorCause(scene: Scene): string {
  const start = peekLong(scene.chip, RESET_PC, SUPERVISOR_PROGRAM);
  if (start === ERASED) return 'The reset vector is all ones, as in an erased ROM. Is the boot image loaded?';
  if (start === null) return 'The reset vector cannot be read: the board has no memory at address 0.';
  return `The reset vector holds ${hex(start)}, which is ${whyNotCode(scene, start) ?? 'out of reach'}. Is the boot image loaded?`;
}

/** Whether the CPU has come straight from a reset vector that does not lead to code. */
function cameFromReset(scene: Scene, pc: number, sp: number): boolean {
  const [stack, start] = [RESET_SP, RESET_PC].map((at) => peekLong(scene.chip, at, SUPERVISOR_PROGRAM));
  if (start === null || sp !== stack || whyNotCode(scene, start) === undefined) return false;
  return runsInto(scene, start, pc);
}

/** Undefined if `pc` looks like code that the program meant to run. `last` is the instruction before, if known. */
export function strayCauses(scene: Scene, pc: number, sp: number, last?: number): Finding | undefined {
  const what = whyNotCode(scene, pc);
  if (what === undefined) return overwritten(scene, pc);
  if (cameFromReset(scene, pc, sp)) return { causes: [resetVectorCause(scene)] };
  const origin =
    (last === undefined ? undefined : blameJump(scene, last, pc, sp)) ?? traceJump(scene, pc, sp);
  const slid = pc % 2 === 0 && longAt(scene, pc - 4) === 0 && (last === undefined || last === pc - 4);
  const arrival = slid
    ? ' The zeros before it run as `ori.b #0,d0`, so the CPU may have come a long way.'
    : '';
  return { ...origin, causes: [...origin.causes, `${hex(pc)} is ${what}.${arrival}`] };
}

/** The warning for a CPU that is about to run address 0. The vectors there often run on into the start-up code. */
export function nullJumpWarning(scene: Scene): string | undefined {
  const { cpu } = scene.chip;
  if (isKnownCode(scene, 0)) return undefined;
  const blame = blameJump(scene, cpu.getRegister('pcc'), 0, cpu.getRegister(Reg.SP));
  return blame && `${blame.causes[0]} The CPU now runs the reset vector as code.`;
}
