import { readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import JSON5 from 'json5';
import { UserError } from '../errors.ts';
import { decodeText } from '../text.ts';
import { type Board, PRESET_NAMES } from './board.ts';
import { describeBoard } from './describe.ts';

const MAX_FILE_BYTES = 1 << 20;

function readText(path: string): string {
  let problem: string;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) problem = `there is no such file, and the presets are ${PRESET_NAMES.join(' and ')}`;
    else if (!stats.isFile()) problem = 'it is not a file';
    else if (stats.size > MAX_FILE_BYTES) problem = 'it is larger than the limit of 1 MiB';
    else return decodeText(readFileSync(path));
  } catch (error) {
    problem = (error as Error).message;
  }
  throw new UserError(`Cannot read the board ${path}: ${problem}`);
}

/** JSON5 is JSON as people write it, with comments, trailing commas and hexadecimal numbers. */
function parse(text: string, path: string): unknown {
  // Its parser counts lines by line feeds alone, and DOS editors end a file with ^Z.
  const source = text.replace(/\r\n?/g, '\n').replace('\x1a', ' ');
  if (source.trim() === '')
    throw new UserError(`${path} is empty. A board file needs at least a "memory" list`);
  try {
    return JSON5.parse(source);
  } catch (error) {
    const { message, lineNumber, columnNumber } = error as SyntaxError &
      Record<'lineNumber' | 'columnNumber', number>;
    const cause = message.replace(/^JSON5: | at \d+:\d+$/g, '');
    const cure = /[“”‘’]/.test(cause) ? 'Use plain " quotes' : 'Look for a missing comma, quote or bracket';
    throw new UserError(`${path}:${lineNumber}:${columnNumber}: this is not JSON: ${cause}. ${cure}`);
  }
}

export function readBoardFile(path: string): Board {
  return describeBoard(parse(readText(path), path), path, dirname(path));
}
