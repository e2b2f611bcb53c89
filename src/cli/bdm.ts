/** BDM commands from a script or a prompt, on a machine of their own. */
import { createInterface } from 'node:readline';
import type { ArgumentsCamelCase, CommandModule, InferredOptionTypes } from 'yargs';
import { DEFAULT_WAIT_MS, type Statement } from '../bdm/mnemonics.ts';
import { MAX_LINE } from '../bdm/wire.ts';
import { BdmConsole, type Debugger, describeStop } from '../debug/index.ts';
import { UserError } from '../errors.ts';
import { drained } from '../streams.ts';
import { createMachine, MACHINE_OPTIONS } from './machine.ts';
import { exit, exitAsSignalled, ExitStatus, handleSignals, say } from './process.ts';
import { pipedLines, scriptLines } from './script.ts';
import { chooseRoutes, connectSerial, SERIAL_OPTIONS, standardOutput } from './serial.ts';

const OPTIONS = {
  image: { type: 'string', requiresArg: true, describe: 'Load an image first; may be given more than once' },
  frames: { type: 'boolean', describe: 'Show the frames of each command' },
  ...MACHINE_OPTIONS,
  ...SERIAL_OPTIONS,
} as const;

type Arguments = ArgumentsCamelCase<InferredOptionTypes<typeof OPTIONS>>;

const QUIT = /^\s*(quit|exit)\s*$/i;
/** A file that is no script at all would have one on every line. */
const MAX_MISTAKES = 20;

/** Parses and runs lines, and reports what goes wrong with them. */
class Interpreter {
  /** The worst so far. */
  status: number = ExitStatus.success;
  failures = 0;
  private cancellation = new AbortController();

  constructor(private readonly console: BdmConsole) {}

  /** `where` begins any message. Undefined for a blank line or a mistake. */
  parse(line: string, where: string): Statement | undefined {
    try {
      return this.console.parse(line);
    } catch (error) {
      return this.report(error, where, ExitStatus.usage);
    }
  }

  async execute(statement: Statement | undefined, where: string): Promise<void> {
    try {
      if (statement) await this.console.execute(statement, this.cancellation.signal);
    } catch (error) {
      this.report(error, where, ExitStatus.refused);
    }
  }

  /** Gives a CPU that was left running its time, so that a script can end with GO. */
  finish(): Promise<void> {
    return this.console.wait(DEFAULT_WAIT_MS, this.cancellation.signal);
  }

  interrupt(): void {
    this.cancellation.abort();
    this.cancellation = new AbortController();
  }

  private report(error: unknown, where: string, status: number): undefined {
    if (!(error instanceof UserError)) throw error;
    say(`${where}${error.message}`);
    this.failures++;
    this.status = Math.max(this.status, status);
  }
}

/** Nothing runs unless every line is well formed, and the first command that fails is the last. */
async function runScript(interpreter: Interpreter, path: string): Promise<number> {
  const lines = scriptLines(path);
  const quit = lines.findIndex((line) => QUIT.test(line));
  const where = (index: number): string => `${path}:${index + 1}: `;
  const statements: (Statement | undefined)[] = [];
  for (const [index, line] of lines.entries()) {
    if (index === quit || interpreter.failures === MAX_MISTAKES) break;
    statements.push(interpreter.parse(line, where(index)));
  }
  for (const [index, statement] of statements.entries()) {
    if (interpreter.failures > 0) break;
    await interpreter.execute(statement, where(index));
  }
  if (interpreter.failures === 0 && quit < 0) await interpreter.finish();
  return interpreter.status;
}

/** Each line is answered as it comes, so that another program can hold a conversation. */
async function runPipe(interpreter: Interpreter): Promise<number> {
  let number = 0;
  for await (const line of pipedLines(process.stdin, MAX_LINE)) {
    if (QUIT.test(line)) return interpreter.status;
    const where = `stdin:${++number}: `;
    await interpreter.execute(interpreter.parse(line, where), where);
  }
  await interpreter.finish();
  return interpreter.status;
}

async function runPrompt(interpreter: Interpreter, target: Debugger): Promise<number> {
  const prompt = createInterface({ input: process.stdin, output: process.stderr, prompt: 'bdm> ' });
  let typing = true;
  prompt.on('SIGINT', () => {
    interpreter.interrupt();
    target.halt();
    if (typing) prompt.write(null, { ctrl: true, name: 'u' });
  });
  target.on('stop', () => typing && prompt.prompt(true));
  say('HELP lists the commands. Ctrl-C halts the CPU, and QUIT or Ctrl-D leaves.');
  prompt.prompt();
  for await (const line of prompt) {
    if (QUIT.test(line)) break;
    typing = false;
    await interpreter.execute(interpreter.parse(line, ''), '');
    typing = true;
    prompt.prompt();
  }
  typing = false;
  return ExitStatus.success;
}

/** Sends the firmware's output to ours, and gives a way to print whole lines between it. */
async function connectOutput(target: Debugger, args: Arguments): Promise<(line: string) => Promise<void>> {
  const stdio = standardOutput(target, { patient: true });
  await connectSerial(target, chooseRoutes(args, 'stdio'), { stdio });
  target.on('console', (_, data) => stdio.write(data));
  return (line) => {
    stdio.writeLine(line);
    stdio.flush();
    return drained(process.stdout);
  };
}

async function bdm(args: Arguments): Promise<void> {
  const [script = '-', extra] = args._.slice(1).map(String);
  if (extra !== undefined) throw new UserError('bdm takes one script. Name each image with --image.');
  const typed = script === '-' && process.stdin.isTTY;
  handleSignals();
  process.stdout.on('error', () => exitAsSignalled('SIGPIPE'));
  const images = [args.image ?? []].flat();
  const target = await createMachine(args, images, { speed: typed ? 'auto' : 'max', historyBytes: 0 });
  // Time then passes only while a command waits, so a script gives the same results in every run.
  target.freeRunning = typed;
  target.semihosting.console.end();

  const print = await connectOutput(target, args);
  target.on('stop', (stop) => {
    if (!['halt', 'step', 'start', 'limit'].includes(stop.kind)) void print(describeStop(target, stop));
  });

  const interpreter = new Interpreter(
    new BdmConsole(target, { print, patient: !typed, showFrames: args.frames }),
  );
  if (script !== '-') await exit(await runScript(interpreter, script));
  await exit(await (typed ? runPrompt(interpreter, target) : runPipe(interpreter)));
}

export const bdmCommand: CommandModule<object, InferredOptionTypes<typeof OPTIONS>> = {
  command: 'bdm',
  describe: 'Give BDM commands from a script or a prompt',
  builder: (yargs) => yargs.usage('$0 bdm [options] [SCRIPT]').options(OPTIONS),
  handler: bdm,
};
