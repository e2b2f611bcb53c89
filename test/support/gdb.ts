/** Real GDB, at its prompt or in batch. Errors and output come merged, in order, as on a terminal. */
import { findProgram } from './programs.ts';
import { Program, type Server, startServer } from './server.ts';
import { ROOT, tool } from './toolchain.ts';

const PROMPT = '<<gdb>>';
const SETTINGS = ['confirm off', 'pagination off', 'width 0', 'breakpoint pending off'];

function startGdb(args: string[]): Program {
  const settings = SETTINGS.flatMap((setting) => ['-iex', `set ${setting}`]);
  // Node cannot give a child one pipe for both its outputs.
  return new Program(
    'sh',
    ['-c', 'exec "$@" 2>&1', 'sh', tool('gdb'), '-q', '-nx', ...settings, ...args],
    ROOT,
  );
}

export const connectTo = ({ port }: { port: number }, mode = 'remote') => `target ${mode} 127.0.0.1:${port}`;

/** Runs commands to the end. `args` come before them: a file, or `-x` and a script. */
export async function batchGdb(commands: string[], ...args: string[]) {
  const gdb = startGdb(['-batch', ...args, ...commands.flatMap((command) => ['-ex', command])]);
  gdb.child.stdin.end();
  return { status: await gdb.exited, output: gdb.stdout.text };
}

export class Gdb {
  private constructor(readonly program: Program) {}

  static async start(...args: string[]): Promise<Gdb> {
    const gdb = new Gdb(startGdb(['-iex', `set prompt ${PROMPT}`, ...args]));
    await gdb.prompt();
    return gdb;
  }

  /** Types lines without waiting, for a command that blocks or asks for more. */
  type(...lines: string[]): void {
    this.program.child.stdin.write(lines.map((line) => `${line}\n`).join(''));
  }

  /** What GDB prints before its next prompt. */
  async prompt(): Promise<string> {
    const match = await this.program.stdout.next(PROMPT);
    return match.input.slice(0, match.index);
  }

  /** Runs each command in turn, and gives all that they print. One may have several lines, as `actions` does. */
  async run(...commands: string[]): Promise<string> {
    let output = '';
    for (const command of commands) {
      this.type(command);
      output += await this.prompt();
    }
    return output;
  }

  /** What `print` shows after the equals sign, or else its error. */
  async value(expression: string): Promise<string> {
    return (await this.run(`print ${expression}`)).replace(/^\$\d+ = /, '').trimEnd();
  }

  /** The value of an expression, which must be an integer or a pointer. */
  async number(expression: string): Promise<number> {
    const value = await this.value(`(long long)(${expression})`);
    if (!/^-?\d+$/.test(value)) throw new Error(`${expression}: ${value}`);
    return Number(value);
  }

  /** Presses Ctrl-C, and gives what GDB prints up to its prompt. */
  interrupt(): Promise<string> {
    this.program.child.kill('SIGINT');
    return this.prompt();
  }
}

/** A server with `elf` loaded, and a GDB that has the same file and is connected to it. */
export async function debugWithGdb(
  elf: string,
  ...serverArgs: string[]
): Promise<{ gdb: Gdb; server: Server }> {
  const [server, gdb] = await Promise.all([startServer(...serverArgs, elf), Gdb.start(elf)]);
  // m68k-linux-gnu-gcc returns structures as this ABI does, and not as GDB guesses for a bare ELF file.
  await gdb.run(
    ...(findProgram('gcc')?.includes('linux') ? ['set osabi none'] : []),
    connectTo(server, 'extended-remote'),
  );
  return { gdb, server };
}
