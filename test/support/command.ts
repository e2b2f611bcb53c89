/** The built command, which starts far sooner than the source does under tsx. Also vitest's global set-up. */
import { join } from 'node:path';
import { bundle, DIST } from '../../.scripts/bundle.js';

/** The path of the command's script, built from today's source: `spawn(process.execPath, [builtCommand()])`. */
export function builtCommand(): string {
  // Test workers inherit the variable from the global set-up.
  if (!process.env.MC68340_BUILT) bundle();
  process.env.MC68340_BUILT = 'yes';
  return join(DIST, 'cli', 'main.js');
}

export function setup(): void {
  try {
    builtCommand();
  } catch {
    // The tests that need the command will build it again and report why that fails. The others can still run.
  }
}
