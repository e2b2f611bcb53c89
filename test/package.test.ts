/** The package as a user gets it: installed in a project of their own, away from the checkout. */
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { Program, scratchFolder } from './support/server.ts';
import { missing, ROOT, tool } from './support/toolchain.ts';

const NAME = 'mc68340-gdbserver';
const TIMEOUT = 600_000;

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd })).stdout;
}

function npm(cwd: string, ...args: string[]): Promise<string> {
  const script = process.env.npm_execpath;
  return script ? run(cwd, process.execPath, script, ...args) : run(cwd, 'npm', ...args);
}

/** Today's files with nothing built. Packing them leaves alone the dist/ that other tests run from. */
function copyOfSource(): string {
  const copy = scratchFolder();
  for (const name of readdirSync(ROOT).filter((name) => !['.git', 'dist', 'node_modules'].includes(name))) {
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  }
  return copy;
}

const USER_PROGRAM = `
import { createMachine } from '${NAME}';
const machine = await createMachine({ image: 'node_modules/${NAME}/examples/demo/demo.elf' });
const pc: number = machine.registers.pc;
// @ts-expect-error: the types know the registers.
machine.registers.eax;
console.log(pc.toString(16));
`;

async function expectInstalls(source: string, specifier: string): Promise<void> {
  const project = join(scratchFolder(), 'my project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  await npm(project, 'install', '--prefer-offline', '--no-audit', specifier);
  const installed = join(project, 'node_modules', NAME);

  const forUsers = (top: string) =>
    readdirSync(top)
      .filter((name) => ['docs', 'examples', 'gdb-scripts'].includes(name))
      .map((name) => [name, readdirSync(join(top, name)).sort()]);
  expect(forUsers(installed)).toEqual(forUsers(source));

  const server = new Program(join(project, 'node_modules', '.bin', NAME), ['--demo', '--port', '0'], project);
  const [, port] = await server.stdout.next(/Listening on port (\d+)\n/);
  const commands = [`target remote 127.0.0.1:${port}`, 'break flush', 'continue', 'print best'];
  const script = await run(
    project,
    process.execPath,
    '-p',
    `require.resolve('${NAME}/gdb-scripts/mc68340.gdb')`,
  );
  const args = [
    '-nx',
    '-batch',
    '-d',
    installed,
    '-x',
    script.trim(),
    ...commands.flatMap((command) => ['-ex', command]),
  ];
  const output = await run(project, tool('gdb'), ...args);
  expect(output).toContain('while (!(SRA & SR_TXEMP))');
  // The longest hailstone sequence that starts below 1,000.
  expect(output).toContain('{start = 871, steps = 178, peak = 190996}');

  writeFileSync(join(project, 'main.ts'), USER_PROGRAM);
  const tsc = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
  await run(
    project,
    process.execPath,
    tsc,
    '--strict',
    '--module',
    'nodenext',
    '--skipDefaultLibCheck',
    'main.ts',
  );
  expect(await run(project, process.execPath, 'main.js')).toBe('1000\n');
}

describe.skipIf(missing('gdb'))('the command serves the demo and the library has its types', () => {
  test('from npm pack', { timeout: TIMEOUT }, async () => {
    const source = copyOfSource();
    symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'), 'junction');
    const [{ filename }] = JSON.parse(await npm(source, 'pack', '--json'));
    await expectInstalls(source, join(source, filename));
  });

  // npm installs all the development tools again for this, so it is left to CI.
  test.runIf(process.env.CI)('from a git URL', { timeout: TIMEOUT }, async () => {
    const source = copyOfSource();
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
    for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Test']]) {
      await run(source, 'git', ...args);
    }
    await expectInstalls(source, `git+${pathToFileURL(source)}`);
  });
});
