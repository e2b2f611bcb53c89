/** The machine and its images as an explanation reads them. Nothing here disturbs either. */
import type { Chip } from '../../chip/chip.ts';
import type { MapRegion } from '../../chip/bus/memory-map.ts';
import { decode } from '../../cpu/decoder/decode.ts';
import { inMemory, type Instruction, type Operand, Reg } from '../../cpu/decoder/instruction.ts';
import { disassemble } from '../../cpu/disassemble.ts';
import { hex } from '../../hex.ts';
import type { Image, ImageSymbol, SourceLine } from '../../image/image.ts';
import { peekWord } from '../vectors.ts';

export interface Scene {
  readonly chip: Chip;
  readonly images: readonly Image[];
}

export type WordReader = (address: number) => number;

export function symbolAt({ images }: Scene, address: number): ImageSymbol | undefined {
  return images.map(({ symbols }) => symbols.at(address)).find(Boolean);
}

function lineAt({ images }: Scene, address: number): SourceLine | undefined {
  return images.map(({ lines }) => lines.at(address)).find(Boolean);
}

/** Whether the images say that there is code here. Without symbols they never do. */
export function isKnownCode(scene: Scene, address: number): boolean {
  return symbolAt(scene, address)?.kind === 'function' || lineAt(scene, address) !== undefined;
}

/** An address with its symbol, if it has one. */
export function place({ images }: Scene, address: number): string {
  const symbol = images.map(({ symbols }) => symbols.describe(address)).find(Boolean);
  return symbol ? `${hex(address)} <${symbol}>` : hex(address);
}

/** As `place`, with the source line too. */
export function codePlace(scene: Scene, address: number): string {
  const source = lineAt(scene, address);
  return place(scene, address) + (source ? ` (${source.file.split('/').at(-1)}:${source.line})` : '');
}

/** A long that is in memory in any space. */
export function longAt({ chip }: Scene, address: number): number | undefined {
  const bytes = chip.peek(address >>> 0, 4);
  return bytes.length < 4 ? undefined : Buffer.from(bytes).readUInt32BE();
}

/** Words as they are now, with zeros where there is no memory. */
export function liveWords({ chip }: Scene): WordReader {
  return (address) => peekWord(chip, address) ?? 0;
}

/** Words as the images gave them, which still show code that a crash has overwritten. */
export function loadedWords(scene: Scene): WordReader {
  const segments = scene.images.flatMap((image) => image.segments);
  const live = liveWords(scene);
  return (at) => {
    const segment = segments.find(({ address, data }) => at >= address && at + 2 <= address + data.length);
    if (!segment) return live(at);
    return (segment.data[at - segment.address] << 8) | segment.data[at - segment.address + 1];
  };
}

export function decodeFrom(words: WordReader, address: number): Instruction {
  return decode((at) => words(at >>> 0), address | 0);
}

export function instructionAt(scene: Scene, address: number): Instruction {
  return decodeFrom(liveWords(scene), address);
}

export function instructionText(scene: Scene, address: number): string {
  return disassemble(liveWords(scene), address).text;
}

/** Such as "`jsr (a0)` at 0x00001012 <main+0xa> (main.c:7)". */
export function quoteInstruction(scene: Scene, address: number): string {
  return `\`${instructionText(scene, address)}\` at ${codePlace(scene, address)}`;
}

/** Where an operand would be with the registers as they are now. A branch's operand is its target. */
export function operandAddress({ chip }: Scene, operand: Operand): number {
  const { base, value, index, longIndex, scale, step } = operand;
  if (!inMemory(operand)) return value >>> 0;
  const read = (register: number): number => (register === Reg.NONE ? 0 : chip.cpu.getRegister(register));
  const offset = longIndex ? read(index) : (read(index) << 16) >> 16;
  return (read(base) + value + (offset << scale) + Math.min(step, 0)) >>> 0;
}

export function isMemory({ kind }: MapRegion): boolean {
  return kind === 'ram' || kind === 'rom' || kind === 'flash';
}
