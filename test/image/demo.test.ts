import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readImageFile } from '../../src/image/file.ts';
import { scratchFolder } from '../support/server.ts';
import { DEMO_ELF, missing, ROOT, tool } from '../support/toolchain.ts';

test.skipIf(missing('gcc'))('the committed ELF is what its source builds', ({ skip }) => {
  const rebuilt = join(scratchFolder(), 'demo.elf');
  execFileSync(process.execPath, [join(dirname(DEMO_ELF), 'build.js'), rebuilt]);
  const compiler = (path: string) => /GNU C[^\0]+/.exec(readFileSync(path, 'latin1'))![0];
  skip(compiler(rebuilt) !== compiler(DEMO_ELF), 'another compiler built it');

  const [fresh, committed] = [rebuilt, DEMO_ELF].map((path) => readImageFile(path));
  expect(committed.segments).toEqual(fresh.segments);
  expect(committed.lines).toEqual(fresh.lines);
});

test.skipIf(missing('gdb')).each([
  ['the top folder', ROOT, []],
  ['its own folder', dirname(DEMO_ELF), []],
  ['elsewhere, given the top folder', tmpdir(), ['-d', ROOT]],
])('GDB finds its source from %s', (_, cwd, flags) => {
  const args = ['-nx', '-batch', ...flags, '-ex', 'list fly', DEMO_ELF];
  expect(execFileSync(tool('gdb'), args, { cwd, encoding: 'utf8' })).toContain('unsigned height = start;');
});
