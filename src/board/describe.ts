/** From a board's description, as a file or a script gives it, to a checked `Board`. */
import { isAbsolute, join } from 'node:path';
import { repeatSize } from '../chip/bus/span.ts';
import type { ChipConfig, MemoryConfig } from '../chip/config.ts';
import { ownName } from '../chip/pins.ts';
import { MAX_MEMORY } from '../cpu/memory.ts';
import { UserError } from '../errors.ts';
import { hex } from '../hex.ts';
import { readImageFile } from '../image/file.ts';
import { type Board, placeImage } from './board.ts';
import { DEFAULTS } from './presets.ts';
import { BOARD_SCHEMA, type BoardDescription } from './schema.ts';

/** The synthesizer multiplies by up to 2,048, so a faster crystal is surely meant as an external clock. */
const MAX_CRYSTAL_HZ = 100_000;
const MAX_MISTAKES = 5;

function fieldName(path: readonly PropertyKey[]): string {
  const name = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
  return name.slice(1) || 'the board';
}

function toConfig(description: BoardDescription): ChipConfig {
  const { clock, serial, timers, addressBits, pins, wires } = description;
  const memory = description.memory.map(
    ({ name, type, size, width, chipSelect, base, waitStates }, index) => ({
      name: name ?? `${type}${index}`,
      type,
      size,
      width: width === 8 ? (8 as const) : (16 as const),
      ...(chipSelect !== undefined && { chipSelect }),
      ...(base !== undefined && { base }),
      ...(waitStates !== undefined && { waitStates }),
    }),
  );
  return {
    clock: { mode: clock?.mode ?? DEFAULTS.clock.mode, hz: clock?.hz ?? DEFAULTS.clock.hz },
    serial: { crystalHz: serial?.crystalHz ?? DEFAULTS.serial.crystalHz, sclkHz: serial?.sclkHz ?? 0 },
    timers: { tin1Hz: timers?.tin1Hz ?? 0, tin2Hz: timers?.tin2Hz ?? 0 },
    addressBits: addressBits ?? DEFAULTS.addressBits,
    pins: { ...DEFAULTS.pins, ...pins },
    wires: wires ?? [],
    memory,
  };
}

function* memoryMistakes(
  memory: MemoryConfig,
  earlier: readonly MemoryConfig[],
  reach: number,
): Generator<string> {
  const { name, size, chipSelect, base } = memory;
  if (earlier.some((other) => other.name === name))
    yield `.name is "${name}" again; give each memory its own`;
  if (chipSelect !== undefined) {
    const rival = earlier.find((other) => other.chipSelect === chipSelect);
    if (rival) {
      yield (
        `.chipSelect is ${chipSelect}, which "${rival.name}" already has; describe a pair of 8-bit chips as ` +
        'one 16-bit memory, or give one of the two a "base" and no chip select'
      );
    }
    const alignment = repeatSize(size);
    if (base !== undefined && base % alignment !== 0) {
      yield `.base is ${hex(base)}; a chip select can place this memory only at a multiple of ${hex(alignment, 1)}`;
    }
  } else if (base === undefined) {
    yield ' needs a "chipSelect", or a "base" at which board logic decodes it';
  } else if ((base % reach) + size > reach) {
    yield ` runs past ${hex(reach - 1)}, the last address of the board; lower its "base" or its "size"`;
  } else {
    const start = base % reach;
    const rival = earlier.find((other) => {
      const otherStart = (other.base ?? NaN) % reach;
      return other.chipSelect === undefined && otherStart < start + size && start < otherStart + other.size;
    });
    if (rival) yield ` overlaps "${rival.name}"; change the "base" or the "size" of one of them`;
  }
}

/** What is wrong between fields that are each right on their own. */
function* mistakes(description: BoardDescription, config: ChipConfig): Generator<string> {
  const { clock, memory, wires, addressBits } = config;
  if (clock.mode === 'external' && description.clock?.hz === undefined) {
    yield 'clock.hz is missing; an external clock needs its frequency, such as 16000000';
  }
  if (clock.mode === 'crystal' && clock.hz > MAX_CRYSTAL_HZ) {
    yield `clock.hz is ${clock.hz}, too fast for the synthesizer's crystal; for an oscillator add "mode": "external"`;
  }
  if (memory.length === 0)
    yield 'memory is empty; list at least one, such as { "type": "ram", "size": "1M", "base": 0 }';
  if (memory.reduce((total, { size }) => total + size, 0) > MAX_MEMORY) {
    yield 'memory adds up to more than 1G, which is the limit; make some of it smaller';
  }
  for (const [index, one] of memory.entries()) {
    for (const mistake of memoryMistakes(one, memory.slice(0, index), 2 ** addressBits)) {
      yield `memory[${index}]${mistake}`;
    }
  }
  for (const [index, { from, to }] of wires.entries()) {
    if (ownName(from) === ownName(to))
      yield `wires[${index}] joins ${from} to itself; name two different pins`;
    if (wires.slice(0, index).some((other) => ownName(other.to) === ownName(to))) {
      yield `wires[${index}].to is ${to}, which an earlier wire drives; an input takes only one`;
    }
  }
}

function refuse(name: string, found: readonly string[]): never {
  const shown = found.slice(0, MAX_MISTAKES).map((mistake) => `${name}: ${mistake}`);
  if (found.length > MAX_MISTAKES) shown.push(`${name}: and ${found.length - MAX_MISTAKES} more`);
  throw new UserError(shown.join('\n'));
}

function readImage(path: string, folder: string, memory: MemoryConfig): Board['images'][number] {
  // In JSON, the \b of "roms\boot.bin" is a backspace.
  if ([...path].some((character) => character < ' ')) {
    throw new UserError(`${JSON.stringify(path)} holds an escape. Separate folders with / or \\\\`);
  }
  // Boards travel between hosts, and every host understands a forward slash.
  const portable = path.replaceAll('\\', '/');
  const image = readImageFile(isAbsolute(portable) ? portable : join(folder, portable), memory.base ?? 0);
  placeImage(image, memory);
  return { memory: memory.name, image };
}

/** `name` begins each message, and images are looked for in `folder`. */
export function describeBoard(input: unknown, name = 'board', folder = '.'): Board {
  const { data, error } = BOARD_SCHEMA.safeParse(input);
  if (!data)
    return refuse(
      name,
      error.issues.map(({ path, message }) => `${fieldName(path)} ${message}`),
    );
  const config = toConfig(data);
  const found = [...mistakes(data, config)];
  if (found.length > 0) refuse(name, found);

  const images = data.memory.flatMap(({ image }, index) => {
    try {
      return image === undefined ? [] : [readImage(image, folder, config.memory[index])];
    } catch (cause) {
      if (!(cause instanceof UserError)) throw cause;
      return refuse(name, [`memory[${index}].image: ${cause.message}`]);
    }
  });
  return { name, config, images };
}
