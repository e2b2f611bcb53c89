/** Runs firmware with no debugger, as a test in CI. */
import type { ArgumentsCamelCase, CommandModule, InferredOptionTypes } from 'yargs';
import {
  type Debugger,
  describeStop,
  explainStop,
  formatExplanation,
  place,
  type RegisterName,
  type Stop,
} from '../debug/index.ts';
import { UserError } from '../errors.ts';
import { Outlet } from '../gdb/outlet.ts';
import { hexDigits } from '../hex.ts';
import { StandardInput } from './input.ts';
import { createMachine, MACHINE_OPTIONS } from './machine.ts';
import { exit, exitAsSignalled, ExitStatus, handleSignals, say } from './process.ts';
import { channelOn, chooseRoutes, connectSerial, SERIAL_OPTIONS, standardOutput } from './serial.ts';
import { tuneV8 } from './tuning.ts';
import { parseSeconds, valued } from './values.ts';

const OPTIONS = {
  timeout: valued('Give up after this many seconds of emulated time, with status 124', parseSeconds),
  expect: valued('Stop with status 0 once the firmware has printed this text', (value) => {
    if (value === '') throw new UserError('--expect needs some text');
    return value;
  }),
  ...MACHINE_OPTIONS,
  ...SERIAL_OPTIONS,
} as const;

type Arguments = ArgumentsCamelCase<InferredOptionTypes<typeof OPTIONS>>;

/** Calls `found` when either serial channel or the semihosting console has sent `text`. */
function watchOutput(target: Debugger, text: string, found: () => void): void {
  const wanted = Buffer.from(text).toString('latin1');
  const tails = new Map<string | number, string>();
  const see = (source: string | number, more: string): void => {
    const recent = (tails.get(source) ?? '') + more;
    tails.set(source, recent.slice(-wanted.length));
    if (recent.includes(wanted)) found();
  };
  target.on('serial', (channel, byte) => see(channel, String.fromCharCode(byte)));
  target.on('console', (fd, data) => see(fd, Buffer.from(data).toString('latin1')));
}

function registerLines(target: Debugger): string {
  const eight = (letter: string): RegisterName[] =>
    Array.from({ length: 8 }, (_, n) => `${letter}${n}` as RegisterName);
  const names: RegisterName[] = [
    ...eight('d'),
    ...eight('a'),
    'pc',
    'sr',
    'usp',
    'ssp',
    'vbr',
    'sfc',
    'dfc',
    'mbar',
  ];
  const cells = names.map((name) => `${name.padStart(5)} ${hexDigits(target.readRegister(name), 8)}`);
  return cells.map((cell, index) => (index > 0 && index % 4 === 0 ? `\n${cell}` : cell)).join('');
}

/** Reports a run that ended without the expected text, if there was one, and gives the exit status. */
function conclude(target: Debugger, stop: Stop, { timeout, expect }: Arguments): number {
  const missing = expect === undefined ? '' : ` It never printed ${JSON.stringify(expect)}.`;
  if (stop.kind === 'limit') {
    say(`Timed out after ${timeout} s of emulated time, at ${place(target, stop.pc)}.${missing}`);
    explainStop(target, stop).causes.forEach(say);
    return ExitStatus.timedOut;
  }
  if (stop.kind !== 'exit') {
    say(`${formatExplanation(explainStop(target, stop))}\n${registerLines(target)}`);
    return ExitStatus.crashed;
  }
  if (missing) say(describeStop(target, stop) + missing);
  // Only eight bits reach the shell, and a failure must not look like success.
  return stop.status & 0xff || (stop.status !== 0 || missing ? ExitStatus.unexpected : ExitStatus.success);
}

async function run(args: Arguments): Promise<void> {
  const images = args._.slice(1).map(String);
  if (images.length === 0 && !args.demo && args.board === undefined && args.snapshot === undefined) {
    throw new UserError('There is nothing to run. Name an image, or give --demo, --board or --snapshot.');
  }
  handleSignals();
  process.stdout.on('error', () => exitAsSignalled('SIGPIPE'));
  const target = await createMachine(args, images, { speed: 'max', historyBytes: 0 });
  await tuneV8();
  const routes = chooseRoutes(args, 'stdio');
  const stdio = standardOutput(target, { patient: true });
  const stderr = new Outlet(target, { stream: process.stderr });
  await connectSerial(target, routes, { stdio });
  target.on('console', (fd, data) => (fd === 1 ? stdio : stderr).write(data));

  let printed = false;
  if (args.expect !== undefined) {
    watchOutput(target, args.expect, () => {
      printed = true;
      target.halt();
    });
  }
  await new StandardInput(target, channelOn(routes, 'stdio')).preload();

  const stop = await target.start({ kind: 'continue', seconds: args.timeout });
  // A signal halted it, and is seeing to the exit.
  if (stop.kind === 'halt' && !printed) return;
  for (const outlet of [stdio, stderr]) outlet.flush();
  await exit(printed ? ExitStatus.success : conclude(target, stop, args));
}

export const runCommand: CommandModule<object, InferredOptionTypes<typeof OPTIONS>> = {
  command: 'run',
  describe: "Run firmware with no debugger, and exit with the firmware's status",
  builder: (yargs) => yargs.usage('$0 run [options] IMAGE...').options(OPTIONS),
  handler: run,
};
