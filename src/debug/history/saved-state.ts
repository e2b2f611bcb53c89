/** Checks that what a snapshot file holds is a state that a chip could have saved. */
import { isDeepStrictEqual } from 'node:util';
import { Chip, type ChipState } from '../../chip/chip.ts';

/** A test, or else an example: a value fits if it has all of its parts, of the same types. */
type Shape = ((value: unknown) => boolean) | object | number | string | boolean | null;
/** What a new chip is no example of, by the part's name. Any other part that it leaves null may hold a number. */
type Exceptions = Readonly<Record<string, Shape>>;

/** The FIFO's three characters, and one in the shift register. */
const RECEIVED_CHARACTERS = 4;

function fits(value: unknown, shape: Shape, exceptions: Exceptions = {}): boolean {
  if (typeof shape === 'function') return shape(value);
  if (shape === null) return value === null || typeof value === 'number';
  if (typeof shape !== 'object') return typeof value === typeof shape;
  if (typeof value !== 'object' || value === null || Array.isArray(value) !== Array.isArray(shape))
    return false;
  if (Array.isArray(shape) && (value as unknown[]).length !== shape.length) return false;
  return Object.entries(shape).every(([name, part]) =>
    fits((value as Record<string, unknown>)[name], exceptions[name] ?? part, exceptions),
  );
}

const either =
  (...shapes: Shape[]): Shape =>
  (value) =>
    shapes.some((shape) => fits(value, shape));
const oneOf =
  (...values: unknown[]): Shape =>
  (value) =>
    values.includes(value);
const orNull = (shape: Shape): Shape => either(oneOf(null), shape);
const below =
  (limit: number): Shape =>
  (value) =>
    Number.isInteger(value) && Number(value) >= 0 && Number(value) < limit;

function listOf(shape: Shape, least = 0, most = Infinity): Shape {
  return (value) =>
    Array.isArray(value) &&
    value.length >= least &&
    value.length <= most &&
    value.every((each) => fits(each, shape));
}

const WORD = below(0x10000);
const FAULT = { address: 0, ssw: 0, data: 0, count: 0 };
const EXCEPTION = {
  vector: 0,
  format: 0,
  instruction: 0,
  returnPc: 0,
  level: 0,
  clocks: 0,
  fault: orNull(FAULT),
};
const TRANSFER = { address: 0, size: oneOf(1, 2, 4), fc: 0, value: either(oneOf(undefined), 0) };

function exceptionsFor({ pins }: ChipState, memories: number, devices: number): Exceptions {
  return {
    pending: orNull(EXCEPTION),
    doubleFault: orNull({ first: orNull(EXCEPTION), vector: 0, second: FAULT }),
    continuation: orNull(
      either({ kind: oneOf('movem'), done: 0, address: 0 }, { kind: oneOf('opcode'), word: 0 }),
    ),
    prefetched: orNull({ address: 0, words: listOf(WORD), clocks: 0 }),
    pins: listOf(oneOf(0, 1, null), pins.length, pins.length),
    ctsSettlesAt: [null, null],
    frame: orNull({ start: 0, bitTime: 0, end: 0, data: 0, levels: 0, payloadBits: 0 }),
    fifo: listOf(WORD, 0, RECEIVED_CHARACTERS),
    last: orNull({ source: '', pc: 0, clock: 0 }),
    requests: listOf({ device: below(devices), transfers: listOf(TRANSFER, 1) }),
    results: listOf({ ok: true, value: 0, clocks: 0 }),
    devices: listOf(orNull(0), 0, devices),
    view: listOf(orNull([0, 0]), memories, memories),
    busError: orNull({ clock: 0, master: '', address: 0, fc: 0, write: false, reason: '' }),
  };
}

/** Throws unless a chip like this one can take on the state and give it back. It is tried on a chip of its own. */
export function checkState(state: ChipState, { config }: Chip, devices: number): void {
  const spare = new Chip({ ...config, memory: [] }, { translate: false });
  const example = spare.save();
  if (!fits(state, example, exceptionsFor(example, config.memory.length, devices))) {
    throw new TypeError('A part of the state is missing or of the wrong type');
  }
  const { requests, results } = state.arbiter;
  if (results.length >= (requests.at(0)?.transfers.length ?? 1)) {
    throw new RangeError('The state has results of transfers that are not under way');
  }
  spare.restore(state);
  const sound = Number.isSafeInteger(state.clock) && state.clock >= 0 && spare.clockHz > 0;
  if (!sound || !isDeepStrictEqual(JSON.parse(JSON.stringify(spare.save())), state)) {
    throw new RangeError('The state does not survive being restored');
  }
}
