/** Writes the modules' registers as an SVD file. */
import type { CommandModule, InferredOptionTypes } from 'yargs';
import { parseNumber } from '../board/numbers.ts';
import { BLOCK_SIZE } from '../chip/bus/register-block.ts';
import { svdText } from '../debug/index.ts';
import { UserError } from '../errors.ts';
import { exitAsSignalled } from './process.ts';
import { valued } from './values.ts';

/** The top of the address space, where start-up code usually puts the modules. */
const DEFAULT_BASE = 0xfffff000;

/** MBAR's own value will do, so the bits below its base address are dropped. */
function parseBase(text: string): number {
  const value = parseNumber(text);
  if (Number.isInteger(value) && value < 2 ** 32) return value - (value % BLOCK_SIZE);
  throw new UserError(`--base takes the address in MBAR, such as 0xfffff000, not "${text}"`);
}

const OPTIONS = {
  base: valued("Where the firmware's MBAR puts the modules. The default is 0xfffff000", parseBase),
} as const;

export const svdCommand: CommandModule<object, InferredOptionTypes<typeof OPTIONS>> = {
  command: 'svd',
  describe: "Print the modules' registers as an SVD file, for an IDE's register view",
  builder: (yargs) => yargs.usage('$0 svd [--base ADDRESS] > mc68340.svd').options(OPTIONS),
  handler({ base = DEFAULT_BASE, _: [, extra] }) {
    if (extra !== undefined)
      throw new UserError(`svd writes to standard output. For a file, use: svd > ${extra}`);
    process.stdout.on('error', () => exitAsSignalled('SIGPIPE'));
    process.stdout.write(svdText(base));
  },
};
