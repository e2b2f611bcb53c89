/** What is wrong with the stack, if anything. */
import { hex } from '../../hex.ts';
import { callBefore } from './calls.ts';
import { codePlace, liveWords, loadedWords, type Scene } from './scene.ts';
import { range } from './wording.ts';

/** A stack pointer this far below a RAM is taken to have grown out of it. */
const MAX_OVERRUN = 0x10000;
/** The stack is searched in pieces of this size for a return address that repeats. */
const PIECE = 0x10000;
const MAX_PIECES = 256;
const MIN_DEPTH = 8;
/** Tasks' stacks are variables too, and hold the same return addresses as each other. */
const TASK_STACK = /sta?c?k/i;

interface Recursion {
  readonly call: number;
  readonly depth: number;
  /** Where its outermost return address lies. */
  readonly top: number;
}

/** The longs at every even address in one piece. */
function longsFrom({ chip }: Scene, start: number): Uint32Array {
  const bytes = chip.peek(start, PIECE + 2);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const longs = new Uint32Array(Math.max(0, (bytes.length >> 1) - 1));
  for (let n = 0; n < longs.length; n++) longs[n] = view.getUint32(2 * n);
  return longs;
}

function findRecursion(scene: Scene, bottom: number): Recursion | undefined {
  const counts = new Map<number, number>();
  for (const value of longsFrom(scene, bottom).filter(Boolean))
    counts.set(value, (counts.get(value) ?? 0) + 1);
  const [repeated] =
    [...counts]
      .filter(([, count]) => count >= MIN_DEPTH)
      .sort((a, b) => b[1] - a[1])
      .find(([value]) => callBefore(scene, value)) ?? [];
  const call = callBefore(scene, repeated);
  if (!call || repeated === undefined) return undefined;
  // A small RAM repeats through its chip select's range, and must be counted only once.
  const largest = Math.max(...scene.chip.memories.map(({ type, size }) => (type === 'ram' ? size : 0)));
  const end = bottom + Math.min(largest, MAX_PIECES * PIECE);
  let [depth, top] = [0, bottom];
  for (let start = bottom; start < end && start - top <= PIECE; start += PIECE) {
    const longs = longsFrom(scene, start).subarray(0, (end - start) / 2);
    for (let n = longs.indexOf(repeated); n >= 0; n = longs.indexOf(repeated, n + 1))
      [depth, top] = [depth + 1, start + 2 * n];
  }
  return { call: call.address >>> 0, depth, top };
}

function describeRecursion(scene: Scene, recursion: Recursion | undefined): string[] {
  if (!recursion) return [];
  return [`The call at ${codePlace(scene, recursion.call)} is on the stack ${recursion.depth} times.`];
}

/** For a fault on a push, or on stacking a frame, at `address`. */
export function stackFaultCauses(scene: Scene, sp: number, address: number): string[] {
  if (sp % 2 !== 0) return [`The stack pointer, ${hex(sp)}, is odd.`];
  const above = scene.chip
    .memoryMap()
    .find(
      ({ kind, start, writeProtected }) =>
        kind === 'ram' && !writeProtected && (start - address) >>> 0 <= MAX_OVERRUN,
    );
  const recursion = above && findRecursion(scene, above.start);
  // A stack pointer that was never set is 0, and its first push wraps around.
  if (!above || (above.start === 0 && !recursion))
    return [`The stack pointer, ${hex(sp)}, does not point into RAM that the CPU can write. Was it set?`];
  return [
    `Stack overflow: the stack has grown out of the bottom of "${above.name}" (${range(above.start, above.size)}).`,
    ...describeRecursion(scene, recursion),
  ];
}

/** A stack that grows down over variables raises no fault itself, so any crash may be its work. */
export function overrunVariables(scene: Scene, sp: number): string[] {
  const recursion = findRecursion(scene, sp - (sp % 2));
  const victim = scene.images
    .flatMap(({ symbols }) => symbols.all)
    .findLast(({ name, kind, address, size }) => {
      const covered = address + size > sp && address + size <= (recursion?.top ?? 0);
      return covered && kind === 'object' && !TASK_STACK.test(name);
    });
  if (!victim) return [];
  return [
    `Stack overflow: the stack has grown down to ${hex(sp)}, over the variable ${victim.name}.`,
    ...describeRecursion(scene, recursion),
  ];
}

/** Once the stack has reached code in RAM, the CPU may do anything, and the stack pointer may be anywhere. */
export function overrunCode(scene: Scene): string[] {
  const [live, loaded] = [liveWords(scene), loadedWords(scene)];
  const victim = scene.images
    .flatMap(({ symbols }) => symbols.all)
    .findLast(
      ({ kind, address, size }) =>
        kind === 'function' &&
        size >= 4 &&
        [2, 4].some((back) => live(address + size - back) !== loaded(address + size - back)),
    );
  const recursion = victim && findRecursion(scene, victim.address);
  if (!recursion) return [];
  return [
    `Stack overflow: the stack has grown down over the program's code, from the end of ${victim.name}.`,
    ...describeRecursion(scene, recursion),
  ];
}
