/** The built command, in a process of its own. Whatever a test starts here ends with that test. */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { builtCommand } from './command.ts';
import { Transcript } from './transcript.ts';

/** An empty folder that is removed when the test ends. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'mc68340-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A running program and what it prints. */
export class Program {
  readonly child: ChildProcessWithoutNullStreams;
  readonly stdout = new Transcript();
  readonly stderr = new Transcript();
  /** The exit status, or null if a signal killed it. */
  readonly exited: Promise<number | null>;

  constructor(command: string, args: string[], cwd?: string) {
    const child = (this.child = spawn(command, args, { cwd }));
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].on('data', (data) => this[name].add(data.toString('latin1')));
      child[name].on('close', () => this[name].end());
    }
    child.stdin.on('error', () => {});
    this.exited = new Promise((resolve) => child.on('close', resolve));
    onTestFinished(() => void child.kill('SIGKILL'));
  }
}

export function startCommand(args: string[], cwd?: string): Program {
  return new Program(process.execPath, [builtCommand(), ...args], cwd);
}

/** Runs the command to its end. */
export async function runCommand(
  args: string[],
  { input = '', cwd }: { input?: string | Buffer; cwd?: string } = {},
) {
  const program = startCommand(args, cwd);
  program.child.stdin.end(input);
  const status = await program.exited;
  return { status, stdout: program.stdout.text, stderr: program.stderr.text };
}

export type Server = Program & { readonly port: number };

/** Starts a server on a free port, and waits until it is ready. */
export async function startServer(...args: string[]): Promise<Server> {
  const program = startCommand(['--port', '0', ...args]);
  const [, port] = await program.stdout.next(/Listening on port (\d+)\n/).catch((error) => {
    throw new Error(`The server did not start: ${program.stderr.text}`, { cause: error });
  });
  return Object.assign(program, { port: Number(port) });
}
