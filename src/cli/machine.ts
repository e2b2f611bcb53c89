/** The options that say what machine to make, which every command that has one shares. */
import { fileURLToPath } from 'node:url';
import type { InferredOptionTypes } from 'yargs';
import { loadBoard } from '../board/board.ts';
import { Debugger, type Speed } from '../debug/index.ts';
import { readImageArgument } from '../image/file.ts';
import { atExit, say, warn } from './process.ts';
import { parseChoice, text, valued } from './values.ts';

export const DEMO = fileURLToPath(new URL('../../examples/demo/demo.elf', import.meta.url));

export const MACHINE_OPTIONS = {
  board: text("A board file, or a preset's name. The default has 16 MiB of RAM at 0"),
  demo: { type: 'boolean', describe: 'Load the bundled demo firmware' },
  snapshot: text('Start from a snapshot file. Images then only supply symbols'),
  speed: valued(
    'auto (flat out, but sleeps in real time), realtime or max',
    parseChoice<Speed>('speed', ['auto', 'realtime', 'max']),
  ),
  translate: {
    type: 'boolean',
    default: true,
    describe: 'Translate hot code; --no-translate only interprets',
  },
  'host-dir': text('Let firmware use the files in this folder, through semihosting'),
} as const;

type MachineArguments = InferredOptionTypes<typeof MACHINE_OPTIONS>;

/** Puts the machine in the state that the command line asks for. It reads the files anew each time. */
export function loadFirmware(target: Debugger, args: MachineArguments, imageNames: readonly string[]): void {
  const images = [...(args.demo ? [DEMO] : []), ...imageNames].map(readImageArgument);
  for (const image of images) image.warnings.forEach(warn);
  target.load(images);
  if (args.snapshot !== undefined) target.restoreSnapshot(args.snapshot);
}

/** A halted machine with its firmware loaded, whose messages go to standard error. `defaults` are the command's. */
export async function createMachine(
  args: MachineArguments,
  imageNames: readonly string[],
  defaults: { readonly speed: Speed; readonly historyBytes?: number },
): Promise<Debugger> {
  const board = await loadBoard(args.board);
  for (const { image } of board.images) image.warnings.forEach(warn);
  const speed = args.speed ?? defaults.speed;
  const target = new Debugger(board, {
    ...defaults,
    speed,
    translate: args.translate,
    hostFolder: args['host-dir'],
  });
  target.on('notice', say).on('warning', warn);
  atExit(() => target.close());
  loadFirmware(target, args, imageNames);
  return target;
}
