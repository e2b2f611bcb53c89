/**
 * Settings for property tests, which are seeded so that a failure repeats. `npm run fuzz` multiplies the runs and
 * picks a new seed; FUZZ_SCALE and FUZZ_SEED do the same by hand.
 */
export const FUZZ_SEED = Number(process.env.FUZZ_SEED ?? 68340);

const FUZZ_SCALE = Number(process.env.FUZZ_SCALE ?? 1);

/** For a test with a loop of its own: how often to run, given how often `npm test` should. */
export function fuzzRuns(quick: number): number {
  return Math.ceil(quick * FUZZ_SCALE);
}

/** The second argument of `fc.assert`. */
export function fuzzOptions(quick = 200) {
  return { seed: FUZZ_SEED, numRuns: fuzzRuns(quick) };
}
