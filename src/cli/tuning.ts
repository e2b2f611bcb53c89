/** Getting V8 ready. The library leaves its host's alone. */
import { availableParallelism } from 'node:os';
import { presetBoard } from '../board/board.ts';
import { Debugger } from '../debug/index.ts';
import { readImageArgument } from '../image/file.ts';
import { DEMO } from './machine.ts';

/** Bytes of a region's code that run before V8 optimises it, on a host with one thread. */
const TIERING_BUDGET = 200_000_000;
/** Enough of the demo for V8 to take the shortcut loop for hot. */
const WARM_UP_CLOCKS = 200_000;

/**
 * V8 optimises a region after a few hundred calls. In a large program that takes seconds and gains little, and on a
 * small host it takes them from the emulator. Call this late: Node's own modules load more slowly afterwards.
 */
export async function tuneV8(): Promise<void> {
  const { setFlagsFromString } = await import('node:v8');
  setFlagsFromString(`--wasm-tiering-budget=${Math.round(TIERING_BUDGET / availableParallelism())}`);
}

/** Runs the demo briefly on a machine of its own, so that the user's first run does not start cold. */
export function warmUp(): void {
  const scratch = new Debugger(presetBoard());
  scratch.load([readImageArgument(DEMO)]);
  scratch.run({ kind: 'continue', untilClock: WARM_UP_CLOCKS });
  scratch.close();
}
