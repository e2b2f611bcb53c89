/** Checks on the values of options. yargs would let NaN through, and its own messages take several lines. */
import { UserError } from '../errors.ts';

const MAX_PORT = 0xffff;

interface ValuedOption<T> {
  readonly describe: string;
  readonly type: 'string';
  readonly requiresArg: true;
  readonly coerce: (given: string | string[]) => T;
}

/** An option that takes a value. Given twice, the later one counts. */
export function valued<T>(describe: string, parse: (text: string) => T): ValuedOption<T> {
  const coerce = (given: string | string[]): T => parse(String([given].flat().at(-1)));
  return { describe, type: 'string', requiresArg: true, coerce };
}

export function text(describe: string): ValuedOption<string> {
  return valued(describe, (value) => value);
}

export function parsePort(value: string): number {
  if (/^\d+$/.test(value) && Number(value) <= MAX_PORT) return Number(value);
  throw new UserError(`"${value}" is not a port. Give a number up to ${MAX_PORT}, or 0 for any free one`);
}

export function parseChoice<T extends string>(option: string, choices: readonly T[]): (value: string) => T {
  return (value) => {
    const choice = choices.find((name) => name === value);
    if (choice) return choice;
    throw new UserError(`--${option} takes one of ${choices.join(', ')}, not "${value}"`);
  };
}

export function parseSeconds(value: string): number {
  const seconds = Number(value);
  if (seconds > 0 && Number.isFinite(seconds)) return seconds;
  throw new UserError(`--timeout takes a number of seconds above 0, not "${value}"`);
}

/** Gives bytes. A bare number is mebibytes. */
export function parseHistorySize(value: string): number {
  if (value === 'off') return 0;
  const match = /^(\d{1,6})(?:([MG])i?B?)?$/i.exec(value);
  if (match) return Number(match[1]) * 2 ** (match[2]?.toUpperCase() === 'G' ? 30 : 20);
  throw new UserError(`--history takes a size such as 64M or 1G, or off, not "${value}"`);
}
