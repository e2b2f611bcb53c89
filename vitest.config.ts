import { randomInt } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** `npm run fuzz`: many more runs than `npm test`, from a new seed. */
function longFuzz() {
  process.env.FUZZ_SCALE ??= '50';
  process.env.FUZZ_SEED ??= String(randomInt(2 ** 31));
  console.log(`FUZZ_SEED=${process.env.FUZZ_SEED} FUZZ_SCALE=${process.env.FUZZ_SCALE}`);
  return { testTimeout: 0 };
}

export default defineConfig(({ mode }) => ({
  // The example imports the package by name, as a user's test would.
  resolve: { alias: { 'mc68340-gdbserver': fileURLToPath(new URL('src/index.ts', import.meta.url)) } },
  test: {
    include: ['test/**/*.test.ts', 'examples/**/*.test.ts'],
    globalSetup: 'test/support/command.ts',
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 60_000,
    ...(mode === 'fuzz' && longFuzz()),
    ...(mode === 'soak' && { include: ['test/soak/soak.ts'], testTimeout: 0, disableConsoleIntercept: true }),
  },
}));
