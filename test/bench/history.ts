/** What history costs, and how fast it answers. */
import { flatElf, WORKLOADS } from './programs.ts';
import { compare, heading, meanRow, median, repeat, row, secondsOf } from './report.ts';
import { ours, session, timed } from './session.ts';
import { flatRun } from './speed.ts';

export async function history(): Promise<void> {
  heading('history', 'on s', 'off s', 'ratio');
  const ratios = [];
  for (const name of WORKLOADS) {
    ratios.push(await compare(name, [ours(), flatRun(name)], [ours('--history', 'off'), flatRun(name)]));
  }
  meanRow(ratios);
}

export async function reverse(): Promise<void> {
  const STEPS = 20;
  // Over a billion instructions. The table is written once, near the start.
  const commands = [
    'break done',
    ...timed('continue'),
    ...Array.from({ length: STEPS }, () => timed('reverse-stepi')).flat(),
    'watch table[1]',
    ...timed('reverse-continue'),
  ];
  const script = { elf: flatElf('crc'), commands, check: 'table[1] == 0 && $pc > &workload' };
  const [outcomes] = await repeat(() => session(ours(), script));
  const steps = outcomes.map(({ seconds }) => seconds.slice(1, 1 + STEPS));
  heading('reverse, after crc');
  row('forward run', `${secondsOf(outcomes).toFixed(3)} s`);
  row('first reverse-stepi', `${(1000 * secondsOf(outcomes, 1)).toFixed(1)} ms`);
  row(`slowest of ${STEPS}`, `${(1000 * median(steps.map((each) => Math.max(...each)))).toFixed(1)} ms`);
  row('reverse-continue', `${secondsOf(outcomes, 1 + STEPS).toFixed(3)} s`);
}
