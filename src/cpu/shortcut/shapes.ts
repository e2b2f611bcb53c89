/** The handlers that the shortcut loop has: one for each operation, size and whereabouts of the operands. */
import { NO_VIEW } from '../address-map.ts';
import type { Size } from '../bus.ts';
import { Condition, hasFixedTarget, inMemory, Kind, type Op, Reg, Second } from '../decoder/instruction.ts';
import type { Prepared } from '../prepared.ts';

/** A value is a register plus a constant, of which either may be nothing. */
export const enum Source {
  Value,
  Memory,
  /** A shift count in the instruction. */
  Count,
}

export interface Shape {
  readonly op: Op;
  readonly size: Size;
  readonly source: Source;
  readonly toMemory: boolean;
  /** The kind of multiply or divide. */
  readonly extra: number;
}

type Form = readonly [Source, toMemory: boolean];

const REGISTERS: readonly Form[] = [[Source.Value, false]];
const COUNTS: readonly Form[] = [[Source.Count, false]];
const FROM_MEMORY: readonly Form[] = [...REGISTERS, [Source.Memory, false]];
const TO_MEMORY: readonly Form[] = [...REGISTERS, [Source.Value, true]];
const ONE_IN_MEMORY: readonly Form[] = [...FROM_MEMORY, [Source.Value, true]];
const ANYWHERE: readonly Form[] = [...ONE_IN_MEMORY, [Source.Memory, true]];

const ALL_SIZES: readonly Size[] = [1, 2, 4];
const VARIANT = Second.SIGNED | Second.QUAD;

type Family = readonly [readonly Op[], readonly Size[], readonly Form[], extras?: readonly number[]];

// prettier-ignore
const FAMILIES: readonly Family[] = [
  [['move', 'cmp'], ALL_SIZES, ANYWHERE],
  [['add', 'sub', 'and', 'or'], ALL_SIZES, ONE_IN_MEMORY],
  [['eor', 'clr'], ALL_SIZES, TO_MEMORY],
  [['tst'], ALL_SIZES, FROM_MEMORY],
  [['not', 'neg'], ALL_SIZES, REGISTERS],
  [['movea', 'adda', 'suba', 'cmpa'], [2, 4], FROM_MEMORY],
  [['addx', 'subx', 'negx', 'swap', 'extb', 'exg', 'unlk', 'nop', 'rts'], [4], REGISTERS],
  [['ext', 'link'], [2, 4], REGISTERS],
  [['lea', 'pea', 'jmp', 'jsr', 'movemLoad', 'rte'], [4], [[Source.Memory, false]]],
  [['bsr'], [4], REGISTERS],
  [['movemStore'], [4], [[Source.Value, true]]],
  [['btst', 'bchg', 'bclr', 'bset'], [4], REGISTERS],
  [['btst', 'bchg', 'bclr', 'bset'], [1], [[Source.Value, true]]],
  [['asl', 'asr', 'lsl', 'lsr', 'rol', 'ror', 'roxl', 'roxr'], ALL_SIZES, COUNTS],
  [['asr', 'lsl', 'lsr', 'rol', 'ror'], [4], REGISTERS],
  [['asr', 'lsl', 'lsr'], [2], REGISTERS],
  [['mulWord', 'divWord'], [2], FROM_MEMORY, [0, Second.SIGNED]],
  [['mulLong', 'divLong'], [4], FROM_MEMORY, [0, Second.SIGNED]],
  [['mulLong'], [4], REGISTERS, [Second.QUAD, VARIANT]],
  [['moveToSr', 'moveToCcr'], [2], FROM_MEMORY],
  [['moveFromSr'], [2], TO_MEMORY],
  [['andiSr', 'oriSr', 'moveFromCcr'], [2], REGISTERS],
  [['scc'], [1], REGISTERS],
  [['bcc', 'dbcc'], [2], REGISTERS],
];

/** Handler n + 1 is for shape n. */
export const SHAPES: readonly Shape[] = FAMILIES.flatMap(([ops, sizes, forms, extras = [0]]) =>
  ops.flatMap((op) =>
    sizes.flatMap((size) =>
      forms.flatMap(([source, toMemory]) => extras.map((extra) => ({ op, size, source, toMemory, extra }))),
    ),
  ),
);

export const NO_HANDLER = 0;
/** One more handler follows those: see `writeClear`. */
export const CLEAR: Shape = { op: 'move', size: 2, source: Source.Value, toMemory: true, extra: 0 };
export const CLEAR_HANDLER = SHAPES.length + 1;

/** Packs the rest of a shape into seven bits. */
function keyOf(size: Size, source: Source, toMemory: boolean, extra: number): number {
  return (extra >> 5) | ((size >> 1) << 3) | (source << 1) | (toMemory ? 1 : 0);
}

const HANDLERS = new Map<Op, Uint16Array>();
SHAPES.forEach(({ op, size, source, toMemory, extra }, index) => {
  const handlers = HANDLERS.get(op) ?? new Uint16Array(keyOf(4, Source.Count, true, VARIANT) + 1);
  handlers[keyOf(size, source, toMemory, extra)] = index + 1;
  HANDLERS.set(op, handlers);
});

function find(op: Op, size: Size, source = Source.Value, toMemory = false, extra = 0): number {
  return HANDLERS.get(op)?.[keyOf(size, source, toMemory, extra)] ?? NO_HANDLER;
}

const NOTHING = find('nop', 4);

/** Whether one register plays two parts. A handler holds them apart, so one would miss a change to the other. */
function aliased({ op, src, dst, extra }: Prepared): boolean {
  if (op === 'movemLoad') return src.step !== 0 && (extra & (1 << src.base)) !== 0;
  if (op === 'movemStore') return dst.step !== 0 && (extra & (1 << dst.base)) !== 0;
  if (op === 'link' || op === 'unlk') return dst.base === Reg.SP;
  if (op === 'mulLong' && extra & Second.QUAD && dst.base === (extra & Second.REGISTER)) return true;
  return src.step !== 0 && (src.base === dst.base || src.base === dst.index);
}

export function handlerFor(i: Prepared): number {
  const { op, size, src, dst, extra } = i;
  if (aliased(i)) return NO_HANDLER;
  const source = inMemory(src) ? Source.Memory : Source.Value;
  switch (op) {
    // Where the way on is fixed, the record's link makes the jump.
    case 'bcc':
      return extra === Condition.TRUE ? NOTHING : find(op, 2);
    case 'jmp':
      return hasFixedTarget(i) ? NOTHING : find(op, 4, source);
    case 'bsr':
    case 'jsr':
      return hasFixedTarget(i) ? find('bsr', 4) : find(op, 4, source);
    case 'rte':
      return find(op, 4, Source.Memory);
    case 'nop':
    case 'unlk':
    case 'swap':
      return find(op, 4);
    case 'mulWord':
    case 'mulLong':
    case 'divWord':
    case 'divLong':
      return find(op, size, source, false, extra & VARIANT);
    case 'asl':
    case 'asr':
    case 'lsl':
    case 'lsr':
    case 'rol':
    case 'ror':
    case 'roxl':
    case 'roxr':
      return find(op, size, src.kind === Kind.Register ? source : Source.Count, inMemory(dst));
    default:
      return find(op, size, source, inMemory(dst));
  }
}

/** Whether it has been seen to write outside memory, in a way that could withdraw a tick's request. */
export function mayClear({ op, size, src, dst }: Prepared): boolean {
  return (
    op === 'move' && size === 2 && !inMemory(src) && inMemory(dst) && dst.step === 0 && dst.view === NO_VIEW
  );
}
