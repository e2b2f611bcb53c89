/** The package as a user gets it, far from this checkout. */
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { batchGdb, connectTo } from '../support/gdb.ts';
import { Program, scratchFolder } from '../support/server.ts';
import { missing, ROOT } from '../support/toolchain.ts';

const NAME = 'mc68340-gdbserver';
const TIMEOUT_MS = 300_000;

/** `npm test` passes on where this checkout is, and git's hooks where its repository is. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(config_local_prefix|package_|lifecycle_)|GIT_(DIR|INDEX|WORK))/.test(name),
  ),
);

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const quick = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
  const { stdout } = await promisify(execFile)(command, args, { cwd, env: { ...env, ...quick } }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    },
  );
  return stdout;
}

/** What a clone would hold if the work tree were committed now. */
async function copySource(to: string): Promise<void> {
  const files = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(to, file));
  }
}

const SOURCES: Record<string, (source: string) => Promise<string>> = {
  async 'npm pack'(source) {
    symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
    return join(source, (await run(source, 'npm', 'pack', '--silent')).trim());
  },
  async 'a git URL'(source) {
    await run(source, 'git', 'init');
    await run(source, 'git', 'add', '.');
    const identity = [
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.com',
      '-c',
      'commit.gpgsign=false',
    ];
    await run(source, 'git', ...identity, 'commit', '-m', 'Test');
    return `git+${pathToFileURL(source)}`;
  },
};

const USER_PROGRAM = `
import { createMachine, type Stop } from '${NAME}';
const machine = await createMachine({ image: 'node_modules/${NAME}/examples/demo/demo.elf' });
const stop: Stop = machine.run();
console.log(stop.kind, machine.readValue('best'));
// @ts-expect-error Were the types missing, this would pass.
machine.registers.d8;
`;

const usable = !missing('gdb') && process.platform !== 'win32' && existsSync(join(ROOT, '.git'));

describe.skipIf(!usable)('installed', () => {
  test.each(Object.keys(SOURCES))(
    'from %s, the command, the library and the GDB scripts work',
    { timeout: TIMEOUT_MS },
    async (way) => {
      const [source, project] = [scratchFolder(), join(scratchFolder(), 'my project')];
      await copySource(source);
      mkdirSync(project);
      writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
      await run(project, 'npm', 'install', await SOURCES[way](source));

      writeFileSync(join(project, 'user.ts'), USER_PROGRAM);
      const tsc = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
      await run(
        project,
        process.execPath,
        tsc,
        '--strict',
        '--module',
        'nodenext',
        '--target',
        'es2022',
        'user.ts',
      );
      expect(await run(project, process.execPath, 'user.js')).toBe('exit 871\n');

      const scripts = readdirSync(join(ROOT, 'gdb-scripts'), { withFileTypes: true }).filter((entry) =>
        entry.isFile(),
      );
      const names = JSON.stringify(scripts.map(({ name }) => `${NAME}/gdb-scripts/${name}`));
      const found = await run(
        project,
        process.execPath,
        '-p',
        `${names}.map((name) => require.resolve(name)).join('\\n')`,
      );
      const script = found.split('\n').find((path) => path.endsWith('mc68340.gdb'))!;

      const server = new Program(
        join(project, 'node_modules', '.bin', NAME),
        ['--demo', '--port', '0'],
        project,
      );
      const [, port] = await server.stdout.next(/Listening on port (\d+)\n/);
      const [, folder] = await server.stderr.next(/ -d "([^"]+)"/);
      const commands = [
        connectTo({ port: Number(port) }),
        'break report',
        'continue',
        'print *flight',
        'info source',
      ];
      const { output, status } = await batchGdb(commands, '--cd', project, '-d', folder, '-x', script);
      expect(output).toContain('{start = 2, steps = 1, peak = 2}');
      expect(output).toContain(`Located in ${project}`);
      expect(status).toBe(0);
    },
  );
});
