import type { Op } from '../../decoder/instruction.ts';
import type { Prepared } from '../../prepared.ts';
import type { Emitter } from '../emitter.ts';
import type { Operands } from '../operands.ts';

/** Writes the code for one instruction. Each mirrors the interpreter's handler of the same name. */
export type Translations = Partial<Record<Op, (e: Emitter, i: Prepared, operands: Operands) => void>>;
