/** What return addresses on the stack say about who called whom. */
import { MAX_LENGTH } from '../../cpu/decoder/decode.ts';
import { type Instruction, Reg } from '../../cpu/decoder/instruction.ts';
import {
  decodeFrom,
  isKnownCode,
  loadedWords,
  longAt,
  operandAddress,
  type Scene,
  symbolAt,
} from './scene.ts';

const MAX_CALLERS = 6;
/** The most stack that one function is taken to use. */
const MAX_FRAME = 4096;

/** The call that would push this return address. */
export function callBefore(scene: Scene, returnAddress: number | undefined): Instruction | undefined {
  if (returnAddress === undefined || returnAddress % 2 !== 0) return undefined;
  const words = loadedWords(scene);
  for (let length = 2; length <= Math.min(MAX_LENGTH, returnAddress); length += 2) {
    const call = decodeFrom(words, returnAddress - length);
    if ((call.op === 'jsr' || call.op === 'bsr') && call.length === length) return call;
  }
  return undefined;
}

/** Whether a jump or call names its target itself, with no register. */
export function isDirect({ src }: Instruction): boolean {
  return src.base === Reg.NONE && src.index === Reg.NONE;
}

/**
 * The calls that led to `pc`, innermost first. There is no unwind information here, so a return address counts if
 * its call could have reached the function before it. A stale one sometimes passes that test.
 */
export function likelyCallers(scene: Scene, pc: number, sp: number): number[] {
  const callers: number[] = [];
  let callee = symbolAt(scene, pc);
  for (
    let slot = sp, limit = sp + MAX_FRAME;
    callee && slot < limit && callers.length < MAX_CALLERS;
    slot += 2
  ) {
    const value = longAt(scene, slot);
    if (value === undefined) break;
    const call = isKnownCode(scene, value - 1) ? callBefore(scene, value) : undefined;
    if (!call || (isDirect(call) && operandAddress(scene, call.src) !== callee.address)) continue;
    callers.push(call.address >>> 0);
    callee = symbolAt(scene, call.address >>> 0);
    limit = slot + MAX_FRAME;
  }
  return callers;
}
