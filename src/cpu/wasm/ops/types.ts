import type { Op } from '../../decoder/instruction.ts';
import type { Operands, Subject, Writer } from '../writer.ts';

/** Writes the code for one instruction. Each mirrors the plan of the same name in `instructions/`. */
export type Translation = (e: Writer, i: Subject, operands: Operands) => void;

export type Translations = Partial<Record<Op, Translation>>;
