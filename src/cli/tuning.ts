/** Getting V8 ready. The library leaves its host's alone. */
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { presetBoard } from '../board/board.ts';
import { Debugger } from '../debug/index.ts';
import { readImageArgument } from '../image/file.ts';
import { DEMO } from './machine.ts';

/** Bytes of a region's code that run before V8 optimises it, on a host with one thread. */
const TIERING_BUDGET = 200_000_000;
/** Enough of the demo for V8 to take the shortcut loop for hot. */
const WARM_UP_CLOCKS = 200_000;
/** V8 complains of a flag that it does not know, and the nursery's has been tried only up to this version. */
const LATEST_TRIED_V8 = 13;

/** Call this late: Node's own modules load more slowly afterwards. */
export async function tuneV8(): Promise<void> {
  const { setFlagsFromString } = await import('node:v8');
  // V8 would optimise a region after a few hundred calls. In a large program that takes seconds and gains little.
  setFlagsFromString(`--wasm-tiering-budget=${Math.round(TIERING_BUDGET / availableParallelism())}`);
  // Most new objects either die at once or last, so a larger nursery only costs host pages.
  if (parseInt(process.versions.v8) <= LATEST_TRIED_V8) setFlagsFromString('--semi-space-growth-factor=1');
}

/** Runs the demo briefly on a machine of its own, so that the user's first run does not start cold. */
export function warmUp(): void {
  // A deployment may have left the examples out.
  if (!existsSync(DEMO)) return;
  const scratch = new Debugger(presetBoard());
  scratch.load([readImageArgument(DEMO)]);
  scratch.run({ kind: 'continue', untilClock: WARM_UP_CLOCKS });
  scratch.close();
}
