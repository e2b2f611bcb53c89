/** `npm run bench -- [--runs N] [SECTION...]`. Every run is checked for its right result. */
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { footprint } from './footprint.ts';
import { history, reverse } from './history.ts';
import { settings } from './report.ts';
import { qemu } from './session.ts';
import { board, debugging, interpreter, peripherals, run, warm } from './speed.ts';

const SECTIONS = { run, debugging, board, warm, peripherals, interpreter, history, reverse, footprint };

const { values, positionals } = parseArgs({ options: { runs: { type: 'string' } }, allowPositionals: true });
settings.runs = Number(values.runs ?? settings.runs);

if (!(settings.runs >= 1) || positionals.some((name) => !(name in SECTIONS))) {
  console.error(`Usage: npm run bench -- [--runs N] [${Object.keys(SECTIONS).join('|')}]...`);
  process.exit(2);
}

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}, median of ${settings.runs}`);
if (!qemu) console.log('qemu-system-m68k is not installed, so there is nothing to compare with.');
for (const [name, section] of Object.entries(SECTIONS)) {
  if (positionals.length === 0 || positionals.includes(name)) await section();
}
