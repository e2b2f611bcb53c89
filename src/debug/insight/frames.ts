/** Exception frames: finding them on the stack, and putting their fields into words. */
import { SR } from '../../cpu/core.ts';
import { Reg } from '../../cpu/decoder/instruction.ts';
import {
  type BusFault,
  type Exception,
  FRAME_BYTES,
  type FrameFormat,
  SSW,
  Vector,
} from '../../cpu/exception.ts';
import { Frame } from '../../cpu/processing.ts';
import { hex, hexDigits } from '../../hex.ts';
import { STATUS_FIELDS } from '../registers.ts';
import { isUsableHandler, readVector } from '../vectors.ts';
import { codePlace, liveWords, longAt, type Scene, symbolAt } from './scene.ts';
import { isInterrupt, isTrap, type Row, spaceName, vectorName, VECTORS } from './wording.ts';

/** An exception, with the state of the code that it came in. */
export interface Incident {
  readonly exception: Exception;
  /** Where its frame is, or will be. */
  readonly frame: number;
  readonly sr: number;
  readonly sp: number;
  /** No handler has run, so the other registers are as that code left them. */
  readonly fresh: boolean;
}

const SR_UNUSED = 0x18e0;
const VECTOR_OFFSET = 0x0fff;
/** How far above the stack pointer to look for the frame of a running handler. */
const MAX_HANDLER_STACK = 512;
/** Taken as the length of a handler that has no size in a symbol table. */
const SHORT_HANDLER = 64;
const SIX_WORD_VECTORS: readonly number[] = [
  Vector.zeroDivide,
  Vector.chk,
  Vector.trapcc,
  Vector.trace,
  Vector.hardwareBreakpoint,
];

function formatOf(vector: number): FrameFormat {
  if (vector === Vector.busError || vector === Vector.addressError) return 0xc;
  return SIX_WORD_VECTORS.includes(vector) ? 0x2 : 0x0;
}

export function vectorIn(formatWord: number): number {
  return (formatWord & VECTOR_OFFSET) >> 2;
}

/** An exception that is raised but not yet stacked. */
export function pendingIncident({ chip: { cpu } }: Scene, exception: Exception): Incident {
  const frame = (cpu.getRegister('ssp') - FRAME_BYTES[exception.format]) >>> 0;
  return { exception, frame, sr: cpu.getRegister('sr'), sp: cpu.getRegister(Reg.SP), fresh: true };
}

export function stackedIncident(scene: Scene, exception: Exception, frame: number, fresh: boolean): Incident {
  const sr = liveWords(scene)(frame + Frame.SR);
  const sp = sr & SR.S ? (frame + FRAME_BYTES[exception.format]) >>> 0 : scene.chip.cpu.getRegister('usp');
  return { exception, frame, sr, sp, fresh };
}

/** The exception whose frame is at `frame`, if the CPU could have stacked what lies there. */
export function readFrame(scene: Scene, frame: number): Exception | undefined {
  const word = (offset: Frame): number => liveWords(scene)(frame + offset);
  const long = (offset: Frame): number => longAt(scene, frame + offset) ?? 0;
  const vector = vectorIn(word(Frame.FORMAT));
  const format = formatOf(vector);
  if (vector < Vector.busError || vector >= VECTORS || word(Frame.SR) & SR_UNUSED) return undefined;
  if (word(Frame.FORMAT) !== ((format << 12) | (4 * vector))) return undefined;
  const returnPc = long(Frame.PC);
  const common = { vector, format, returnPc, clocks: 0, level: 0, fault: null };
  if (format === 0x2) return { ...common, instruction: long(Frame.ADDRESS) };
  if (format === 0x0) return { ...common, instruction: isTrap(vector) ? returnPc - 2 : returnPc };
  const fault = {
    address: long(Frame.ADDRESS),
    data: long(Frame.DBUF),
    count: word(Frame.COUNT) & 0xff,
    ssw: word(Frame.SSW),
  };
  return { ...common, instruction: long(Frame.INSTRUCTION), fault };
}

/**
 * The exception whose handler the CPU is in. A frame counts only if its own vector leads to pc, or to a return
 * address between it and the top of the stack.
 */
export function activeIncident(scene: Scene): Incident | undefined {
  const { chip } = scene;
  const { cpu } = chip;
  if (!(cpu.getRegister('sr') & SR.S)) return undefined;
  const ssp = cpu.getRegister('ssp');
  const places = [cpu.getRegister('pc')];
  for (let frame = ssp; frame < ssp + MAX_HANDLER_STACK; frame += 2) {
    const exception = readFrame(scene, frame);
    const handler = exception && readVector(chip, exception.vector);
    // A return address with a small argument above it looks like a frame too, but not one with a pc to return to.
    if (exception && handler && (exception.fault || isUsableHandler(chip, exception.returnPc))) {
      const symbol = symbolAt(scene, handler);
      const end = symbol?.size ? symbol.address + symbol.size : handler + SHORT_HANDLER;
      if (frame === ssp || places.some((address) => address >= handler && address <= end)) {
        const level = isInterrupt(exception.vector) ? cpu.mask : 0;
        return stackedIncident(scene, { ...exception, level }, frame, false);
      }
    }
    places.push(longAt(scene, frame - 2) ?? 0);
  }
  return undefined;
}

export function exceptionName({ vector, level }: Pick<Exception, 'vector' | 'level'>): string {
  const special = vector === Vector.spuriousInterrupt || vector === Vector.uninitializedInterrupt;
  const name = level > 0 && !special ? 'interrupt' : vectorName(vector);
  return `${level > 0 ? `level ${level} ` : ''}${name} (vector ${vector})`;
}

export function operandSize({ ssw }: BusFault): 'byte' | 'word' | 'long' {
  return ssw & SSW.LG ? 'long' : (ssw & SSW.SIZ) === SSW.SIZ_BYTE ? 'byte' : 'word';
}

/** A type IV frame always says "read", and only the address tells the vector fetch from the stacking. */
export function isWrite({ chip }: Scene, { ssw, data, address }: BusFault): boolean {
  if (!(ssw & SSW.TP)) return !(ssw & SSW.RW);
  return (address - chip.cpu.getRegister('vbr') - 4 * vectorIn(data)) >>> 0 >= 4;
}

export function describeAccess(scene: Scene, fault: BusFault): string {
  const { ssw, address, data } = fault;
  const size = operandSize(fault);
  const value = ssw & SSW.TP ? '' : ` of ${hex(data, { byte: 2, word: 4, long: 8 }[size])}`;
  const operand = isWrite(scene, fault) ? `${size} write${value} to` : `${size} read from`;
  return `${ssw & SSW.IN ? 'instruction fetch from' : operand} ${hex(address)}, in ${spaceName(ssw & SSW.FUNC)}`;
}

function describeStatus(sr: number): string {
  const fields = STATUS_FIELDS.toReversed().flatMap(({ name, low, high }) => {
    const value = (sr >> low) % 2 ** (high - low + 1);
    return high > low ? [`${name}=${value}`] : value ? [name] : [];
  });
  return `${hex(sr, 4)} [ ${fields.join(' ')} ]`;
}

function describeSsw(ssw: number): string {
  const flags = (['TP', 'MV', 'TR', 'B1', 'B0', 'RR', 'RM', 'IN', 'RW', 'LG'] as const).filter(
    (name) => ssw & SSW[name],
  );
  const size = ['long', 'byte', 'word', 'unused'][(ssw & SSW.SIZ) >> 3];
  return `${hex(ssw, 4)} [ ${[...flags, `SIZ=${size}`, `FUNC=${ssw & SSW.FUNC}`].join(' ')} ]`;
}

function faultType(ssw: number): string {
  if (ssw & SSW.TP) return 'IV, in exception processing: RTE processes that exception again';
  if (ssw & SSW.MV) return 'III, in a MOVEM: RTE continues it';
  if (ssw & SSW.RR) return 'I, a released write: the instruction has finished, and RTE repeats the write';
  return 'II: RTE restarts the instruction';
}

export function frameRows(scene: Scene, { exception, frame, sr }: Incident): Row[] {
  const { format, returnPc, fault } = exception;
  const tense = scene.chip.cpu.pendingException === exception ? 'to be stacked at' : 'at';
  const rows = [
    [
      'Frame',
      `format $${hexDigits(format).toUpperCase()}, ${FRAME_BYTES[format]} bytes, ${tense} ${hex(frame)}`,
    ],
    ['  SR', describeStatus(sr)],
    ['  Return PC', codePlace(scene, returnPc)],
  ];
  if (!fault) return rows;
  return [
    ...rows,
    ['  SSW', describeSsw(fault.ssw)],
    ...(fault.ssw & SSW.MV ? [['  Count', String(fault.count)]] : []),
    ['  Type', faultType(fault.ssw)],
  ];
}
