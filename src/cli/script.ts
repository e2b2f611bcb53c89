/** The lines of a script, in whichever encoding its editor or shell used. */
import { UserError } from '../errors.ts';
import { readBytes } from '../image/file.ts';
import { LineSplitter } from '../line-splitter.ts';
import { decodeText } from '../text.ts';

const MAX_SCRIPT_MIB = 16;

function checkSize(name: string, bytes: number): void {
  if (bytes <= MAX_SCRIPT_MIB << 20) return;
  throw new UserError(`${name} is larger than the limit of ${MAX_SCRIPT_MIB} MiB for a script`);
}

function linesOf(name: string, bytes: Uint8Array): string[] {
  const text = decodeText(bytes);
  if (text.includes('\0')) throw new UserError(`${name} is not a text file. To load an image, give --image.`);
  return text.split(/\r\n?|\n/);
}

export function scriptLines(path: string): string[] {
  return linesOf(
    path,
    readBytes(path, (size) => checkSize(path, size)),
  );
}

/** Gives each line as it arrives. UTF-16 can only be a saved file, so that is read to its end first. */
export async function* pipedLines(input: AsyncIterable<Buffer>, maxLine: number): AsyncGenerator<string> {
  const splitter = new LineSplitter(maxLine);
  const decoder = new TextDecoder();
  const held: Buffer[] = [];
  let heldBytes = 0;
  let wide: boolean | undefined;
  for await (const chunk of input) {
    wide ??= chunk.includes(0);
    if (wide) {
      checkSize('The input', (heldBytes += chunk.length));
      held.push(chunk);
    } else yield* splitter.push(decoder.decode(chunk, { stream: true }));
  }
  yield* wide ? linesOf('The input', Buffer.concat(held)) : splitter.end();
}
