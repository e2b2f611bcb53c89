/** How fast firmware runs, and how fast GDB gets its answers. */
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { presetBoard } from '../../src/board/board.ts';
import { Chip } from '../../src/chip/chip.ts';
import { readImageFile } from '../../src/image/file.ts';
import { binutils } from '../support/toolchain.ts';
import {
  BOARD_FILE,
  BOARD_HZ,
  boardElf,
  expectedResult,
  flatElf,
  type Name,
  ROUNDS,
  WORKLOADS,
} from './programs.ts';
import { besideQemu, compare, heading, meanRow, repeat, row, secondsOf } from './report.ts';
import { canned, ours, type Outcome, type Script, session, timed } from './session.ts';

function toTheEnd(elf: string, result: number): Script {
  return { elf, commands: ['break done', ...timed('continue')], check: `*(unsigned *)&result == ${result}u` };
}

export function flatRun(name: Name, rounds = ROUNDS[name]): Script {
  return toTheEnd(flatElf(name, rounds), expectedResult(name, rounds));
}

/** The ROM is loaded by the server, and boots through global CS0. */
function onBoard(elf: string) {
  return ours('--board', BOARD_FILE, elf);
}

function withCycles(script: Script): Script {
  return { ...script, commands: [...script.commands, 'monitor cycles'] };
}

function clocksOf([{ output }]: Outcome[]): number {
  return Number(/([\d,]+) clocks/.exec(output)![1].replaceAll(',', ''));
}

export async function run(): Promise<void> {
  heading('run', 'QEMU s', 'ours s', 'ratio');
  const ratios = [];
  for (const name of WORKLOADS) ratios.push(await besideQemu(name, ours(), flatRun(name)));
  meanRow(ratios);
}

export async function warm(): Promise<void> {
  const bytes = parseInt(/\.text\s+(\w+)/.exec(binutils('objdump', '-h', flatElf('warm')))![1], 16);
  heading('warm code', 'QEMU s', 'ours s', 'ratio');
  for (const rounds of [ROUNDS.warm, 4 * ROUNDS.warm]) {
    await besideQemu(`${Math.round(bytes / 1000)} KB, ${rounds} rounds`, ours(), flatRun('warm', rounds));
  }
}

export async function debugging(): Promise<void> {
  heading('debugging', 'QEMU s', 'ours s', 'ratio');
  const finishing = (elf: string, ...setUp: string[]) => ({
    elf,
    commands: ['break done', ...setUp, ...timed('continue')],
    check: '$pc == &done',
  });
  await besideQemu(
    'armed',
    ours(),
    finishing(flatElf('sort', 600), 'break *unreached', 'watch *(int *)&quiet'),
  );
  await besideQemu('false condition', ours(), finishing(flatElf('tree', 1), 'break fold if sum == 1'));
  const elf = flatElf('sort');
  await besideQemu('3,000 steps', ours(), { elf, commands: timed('stepi 3000'), check: '$pc != &_start' });

  const folder = mkdtempSync(join(tmpdir(), 'mc68340-'));
  const [block, sent, back] = [randomBytes(4 << 20), join(folder, 'sent'), join(folder, 'back')];
  writeFileSync(sent, block);
  const [start, end] = [0x400000, 0x400000 + block.length];
  const restore = `restore ${sent} binary ${start}`;
  const check = `*(unsigned *)${end - 4} == ${block.readUInt32BE(block.length - 4)}u`;
  await besideQemu('write 4 MiB', ours(), { elf, commands: timed(restore), check });
  const commands = [restore, ...timed(`dump binary memory ${back} ${start} ${end}`)];
  const read = { elf, commands, check };
  await besideQemu('read 4 MiB', ours(), read);
  if (!readFileSync(back).equals(block)) throw new Error('The block that was read back differs');
  heading("GDB's own share", 'canned s', 'ours s', 'ratio');
  await compare('read 4 MiB', [canned(sent, start), read], [ours(), read]);
  rmSync(folder, { recursive: true });
}

export async function board(): Promise<void> {
  for (const [source, flags] of Object.entries({ 'periodic timer': [], 'timer 1': ['-DTIMER_HZ=1000'] })) {
    heading(`board, ${source}`, 'board s', 'flat s', 'ratio');
    const ratios = [];
    for (const name of WORKLOADS) {
      const elf = boardElf(name, ROUNDS[name], flags);
      ratios.push(
        await compare(name, [onBoard(elf), toTheEnd(elf, expectedResult(name))], [ours(), flatRun(name)]),
      );
    }
    meanRow(ratios);
  }
}

export async function peripherals(): Promise<void> {
  heading('peripherals', 'emulated s', 'host s', 'ratio');
  const cases: [string, string, number][] = [
    ['polling SRA', boardElf('poll'), ROUNDS.poll],
    ['20,000 interrupts/s', boardElf('sort', 120, ['-DTIMER_HZ=20000']), expectedResult('sort', 120)],
  ];
  for (const [name, elf, result] of cases) {
    const [outcomes] = await repeat(() => session(onBoard(elf), withCycles(toTheEnd(elf, result))));
    const [emulated, host] = [clocksOf(outcomes) / BOARD_HZ, secondsOf(outcomes)];
    row(name, emulated.toFixed(1), host.toFixed(3), (emulated / host).toFixed(1));
  }
}

/** Nothing counts instructions at speed, so this counts them through the second round of a slow run. */
function clocksPerInstruction(name: Name): number {
  const { config } = presetBoard();
  const [one, two] = [1, 2].map((rounds) => {
    const chip = new Chip(config);
    const image = readImageFile(flatElf(name, rounds));
    for (const { address, data } of image.segments) chip.poke(address, data);
    chip.reset('power');
    let instructions = 0;
    chip.cpu.probe = { instruction: () => instructions++ };
    chip.cpu.logInstructions = true;
    chip.cpu.setBreakpoint(image.symbols.find('done')!.address, true);
    chip.run(2 ** 40);
    return { instructions, clocks: chip.cpu.clock };
  });
  return (two.clocks - one.clocks) / (two.instructions - one.instructions);
}

export async function interpreter(): Promise<void> {
  heading('interpreter alone', 'M instructions', 'host s', 'M a second');
  const rates = [];
  for (const name of WORKLOADS) {
    const script = withCycles(flatRun(name, ROUNDS[name] / 10));
    const [outcomes] = await repeat(() => session(ours('--no-translate'), script));
    const millions = clocksOf(outcomes) / clocksPerInstruction(name) / 1e6;
    rates.push(millions / secondsOf(outcomes));
    row(name, millions.toFixed(0), secondsOf(outcomes).toFixed(3), rates.at(-1)!.toFixed(1));
  }
  meanRow(rates);
}
