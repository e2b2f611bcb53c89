/** Messages, signals and leaving tidily. */
import { fstatSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

export const ExitStatus = {
  success: 0,
  /** `run --expect`: the firmware exited without printing the text. */
  unexpected: 1,
  /** `bdm`: the chip refused a command. */
  refused: 1,
  usage: 2,
  /** As `timeout` has it. */
  timedOut: 124,
  /** As a shell reports a program that aborted. */
  crashed: 134,
} as const;

/** A shell reports death by a signal as this plus its number. */
const SIGNALLED = 128;
/** These are the same on Linux and macOS. Windows has no number for SIGPIPE. */
const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGPIPE: 13, SIGTERM: 15 } as const;
/** How long a reader that has stalled can delay an exit that was asked for. */
const HURRIED_MS = 1000;

const cleanUps: (() => unknown)[] = [];
let tidying: Promise<unknown> | undefined;
let endLine = (): void => {};

/** Standard output is the firmware's, or GDB's. All that the program says itself goes to standard error. */
export function say(message: string): void {
  endLine();
  process.stderr.write(`${message}\n`);
}

/** If both outputs lead to one terminal, file or pipe, a message must first end the line that the firmware is on. */
export function beforeSaying(action: () => void): void {
  const [output, error] = [process.stdout, process.stderr].map(({ fd }) => fstatSync(fd));
  const sameFile = output.ino !== 0 && output.ino === error.ino && output.dev === error.dev;
  if (sameFile || (process.stdout.isTTY && process.stderr.isTTY)) endLine = action;
}

export function warn(message: string): void {
  say(`warning: ${message}`);
}

/** These run newest first. One that gives a promise is waited for. */
export function atExit(cleanUp: () => unknown): void {
  cleanUps.unshift(cleanUp);
}

function flushed(stream: Writable): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

/** Unless `hurried`, it waits for as long as the readers of its output need. */
export async function exit(status: number, hurried = false): Promise<never> {
  tidying ??= Promise.allSettled(cleanUps.map((cleanUp) => cleanUp())).then(() =>
    Promise.all([process.stdout, process.stderr].map(flushed)),
  );
  await (hurried ? Promise.race([tidying, sleep(HURRIED_MS)]) : tidying);
  process.exit(status);
}

export function exitAsSignalled(signal: keyof typeof SIGNALS): void {
  void exit(SIGNALLED + SIGNALS[signal], true);
}

/** For a command that keeps running. */
export function handleSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.on(signal, () => exitAsSignalled(signal));
  // A reader that goes away, as `head` does, is no reason to crash.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
}
