/** Times GDB commands against a server on loopback. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { builtCommand } from '../support/command.ts';
import { findOnPath } from '../support/programs.ts';
import { tool } from '../support/toolchain.ts';

/** The command line of a server that starts halted on this port. */
export type Target = (port: number) => string[];

export function ours(...options: string[]): Target {
  return (port) => [process.execPath, builtCommand(), '--port', `${port}`, '--serial-a', 'none', ...options];
}

export function canned(file: string, address: number): Target {
  const script = fileURLToPath(new URL('canned.ts', import.meta.url));
  return (port) => [process.execPath, '--import', 'tsx', script, `${port}`, file, `${address}`];
}

const qemuPath = findOnPath('qemu-system-m68k');
const QEMU_OPTIONS = '-M virt -cpu m68020 -m 16 -display none -serial null -monitor none -S'.split(' ');

export const qemu: Target | undefined = qemuPath
  ? (port) => [qemuPath, ...QEMU_OPTIONS, '-gdb', `tcp:127.0.0.1:${port}`]
  : undefined;

export interface Script {
  readonly elf: string;
  /** After `load`. The clock runs during those that are marked with `timed`. */
  readonly commands: readonly string[];
  /** A GDB expression that must be true at the end. */
  readonly check: string;
}

export function timed(...commands: string[]): string[] {
  return ['echo <<start>>\\n', ...commands, 'echo <<stop>>\\n'];
}

export interface Outcome {
  /** For each timed part. */
  readonly seconds: number[];
  readonly output: string;
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** `watch` is given the server while it runs. */
export async function session(
  target: Target,
  { elf, commands, check }: Script,
  watch?: (server: ChildProcess) => void,
): Promise<Outcome> {
  const port = await freePort();
  const [program, ...options] = target(port);
  const server = spawn(program, options, { stdio: 'ignore' });
  const exited = once(server, 'exit');
  watch?.(server);
  const lines = [
    `target remote 127.0.0.1:${port}`,
    'load',
    ...commands,
    `printf "<<check %d>>\\n", ${check}`,
  ];
  const gdb = spawn(tool('gdb'), ['-q', '-nx', '-batch', elf, ...lines.flatMap((line) => ['-ex', line])]);
  let output = '';
  const marks: number[] = [];
  gdb.stderr.on('data', (data) => (output += data));
  gdb.stdout.on('data', (data) => {
    output += data;
    const seen = output.match(/<<st(art|op)>>/g)?.length ?? 0;
    while (marks.length < seen) marks.push(performance.now());
  });
  await once(gdb, 'close');
  server.kill('SIGKILL');
  await exited;
  if (!output.includes('<<check 1>>')) throw new Error(`${check} does not hold:\n${output.slice(-2000)}`);
  const seconds = marks.flatMap((mark, n) => (n % 2 ? [(mark - marks[n - 1]) / 1000] : []));
  return { seconds, output };
}
