import { describeBoard } from '../../src/board/describe.ts';
import { explainStop, formatExplanation } from '../../src/debug/index.ts';
import { readImageFile } from '../../src/image/file.ts';
import { debug, program, smallBoard } from '../debug/support.ts';
import { compileC } from '../support/toolchain.ts';

/** Runs an image until it stops, or for a while, and gives the machine with its explanation. */
function explain(image: ReturnType<typeof program>, board: ReturnType<typeof smallBoard>, clocks: number) {
  const session = debug(image, {}, board);
  const why = () => formatExplanation(explainStop(session.target, session.target.lastStop));
  session.run(clocks);
  return { ...session, why, text: why() };
}

/** The stack starts at 1 MiB, and RAM ends at 2 MiB. */
export function crashC(source: string, flags: string[] = [], clocks = 20_000_000) {
  return explain(readImageFile(compileC(source, flags)), smallBoard(2 << 20), clocks);
}

/** By default RAM ends at 64 KiB, where the stack starts. `memory` is as in a board file. */
export function crash(source: string, vectors: Record<number, string> = {}, memory?: object[]) {
  const board = memory ? describeBoard({ memory }) : smallBoard();
  return explain(program(source, vectors), board, 100_000);
}
