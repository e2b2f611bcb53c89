/** The one setting of V8 that the command changes. The library leaves its host's alone. */
import { availableParallelism } from 'node:os';

/** Bytes of a region's code that run before V8 optimises it, on a host with one thread. */
const TIERING_BUDGET = 200_000_000;

/**
 * V8 optimises a region after a few hundred calls. In a large program that takes seconds and gains little, and on a
 * small host it takes them from the emulator. Call this late: Node's own modules load more slowly afterwards.
 */
export async function tuneV8(): Promise<void> {
  const { setFlagsFromString } = await import('node:v8');
  setFlagsFromString(`--wasm-tiering-budget=${Math.round(TIERING_BUDGET / availableParallelism())}`);
}
