/** The BDM wire: lines of text that stand for frames on the port, or for work on the BKPT and RESET pins. */
import { UserError } from '../errors.ts';
import { hexDigits } from '../hex.ts';
import type { BdmPort } from './port.ts';

export const MAX_LINE = 1 << 20;
const MAX_QUOTED = 32;

const PIN_LINES = new Map<string, (port: BdmPort) => void>([
  ['halt', (port) => port.halt()],
  ['step', (port) => port.step()],
  ['reset-halt', (port) => port.resetHalt()],
  ['reset-run', (port) => port.resetRun()],
  ['status', () => {}],
]);

/** Some of a client's text, made safe for a one-line message. */
export function quote(text: string): string {
  return `"${text.slice(0, MAX_QUOTED).replace(/[^ -~]/g, '?')}${text.length > MAX_QUOTED ? '...' : ''}"`;
}

export function checkLength(line: string): void {
  if (line.length > MAX_LINE) throw new UserError(`A line may have ${MAX_LINE} characters at most`);
}

export function parseWord(text: string): number {
  const digits = /^(?:0x|\$)?0?([\da-f]{1,4})$/i.exec(text)?.[1];
  if (digits === undefined) throw new UserError(`${quote(text)} is not a hexadecimal word of 16 bits`);
  return parseInt(digits, 16);
}

export function showResponses(responses: readonly number[]): string {
  return responses.map((response) => hexDigits(response, 5).toUpperCase()).join(' ');
}

/** Shifts in each word, and gives the responses. */
export function shift(port: Pick<BdmPort, 'exchange' | 'frozen'>, words: readonly number[]): number[] {
  return words.map((word, index) => {
    if (index === 0 || port.frozen) return port.exchange(word);
    throw new UserError(`The CPU left background mode at word ${index}, so the rest were not sent`);
  });
}

function carryOut(port: BdmPort, line: string): string {
  checkLength(line);
  const words = line.trim().split(/\s+/);
  const workPins = PIN_LINES.get(words[0].toLowerCase());
  if (workPins) {
    if (words.length > 1) throw new UserError(`Nothing may follow ${words[0]}`);
    workPins(port);
    return port.frozen ? 'frozen' : 'running';
  }
  if (/^(0x|\$)?[\da-f]+$/i.test(words[0])) return showResponses(shift(port, words.map(parseWord)));
  const names = [...PIN_LINES.keys()].join(', ');
  throw new UserError(`Expected hexadecimal words or one of ${names}, not ${quote(words[0])}`);
}

/** The one line that answers a line. If any word of it is malformed, none is sent. */
export function answer(port: BdmPort, line: string): string {
  try {
    return carryOut(port, line);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return `error: ${error.message}`;
  }
}
