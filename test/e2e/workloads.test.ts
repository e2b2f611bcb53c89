import { expect, test } from 'vitest';
import { expectedResult, flatElf, ROUNDS, WORKLOADS } from '../bench/programs.ts';
import { batchGdb, connectTo } from '../support/gdb.ts';
import { findOnPath } from '../support/programs.ts';
import { startServer } from '../support/server.ts';
import { missing } from '../support/toolchain.ts';

// The host's own compiler supplies the right results.
test.skipIf(missing('gdb', 'gcc') || !findOnPath('cc')).each(WORKLOADS)(
  'the benchmark program %s reaches the result that it does natively',
  async (name) => {
    const rounds = ROUNDS[name] / 100;
    const commands = ['load', 'break done', 'continue', 'print *(unsigned *)&result'];
    const { output } = await batchGdb([connectTo(await startServer()), ...commands], flatElf(name, rounds));
    expect(output).toContain(`$1 = ${expectedResult(name, rounds)}\n`);
  },
);
