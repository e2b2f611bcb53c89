/** What history costs, and how fast it answers. */
import { flatElf, type Name, WORKLOADS } from './programs.ts';
import { compare, heading, meanRow, median, repeat, row, secondsOf } from './report.ts';
import { ours, type Outcome, session, timed } from './session.ts';
import { flatRun } from './speed.ts';

const STEPS = 20;
/** Enough to go back past the checkpoints that `monitor goto` leaves nearest. */
const EARLY_STEPS = 1000;
const EARLY_CLOCK = 500_000_000;

const ms = (seconds: number): string => `${(1000 * seconds).toFixed(1)} ms`;

function stepsBack(count: number): string[] {
  return Array.from({ length: count }, () => timed('reverse-stepi')).flat();
}

/** For each run, `pick` is given the times of the steps, which follow one other timed command. */
function stepRow(name: string, outcomes: Outcome[], count: number, pick: (steps: number[]) => number): void {
  row(name, ms(median(outcomes.map(({ seconds }) => pick(seconds.slice(1, 1 + count))))));
}

const first = (steps: number[]): number => steps[0];
const slowest = (steps: number[]): number => Math.max(...steps);

function onAndOff(name: Name): Promise<number> {
  return compare(name, [ours(), flatRun(name)], [ours('--history', 'off'), flatRun(name)]);
}

/** Runs a program to its end, and then these commands. */
async function afterRun(name: Name, commands: string[], check: string): Promise<Outcome[]> {
  const script = { elf: flatElf(name), commands: ['break done', ...commands], check };
  return (await repeat(() => session(ours(), script)))[0];
}

export async function history(): Promise<void> {
  heading('history', 'on s', 'off s', 'ratio');
  const ratios = [];
  for (const name of WORKLOADS) ratios.push(await onAndOff(name));
  meanRow(ratios);
  await onAndOff('rewrite');
}

export async function reverse(): Promise<void> {
  // Over a billion instructions. The table is written once, near the start.
  const crc = await afterRun(
    'crc',
    [...timed('continue'), ...stepsBack(STEPS), 'watch table[1]', ...timed('reverse-continue')],
    'table[1] == 0 && $pc > &workload',
  );
  heading('reverse, after crc');
  row('forward run', `${secondsOf(crc).toFixed(3)} s`);
  stepRow('first reverse-stepi', crc, STEPS, first);
  stepRow(`slowest of ${STEPS}`, crc, STEPS, slowest);
  row('reverse-continue', `${secondsOf(crc, 1 + STEPS).toFixed(3)} s`);

  heading('reverse, after rewrite');
  for (const [when, pause] of [
    ['at once', []],
    ['after 1 s', ['shell sleep 1']],
  ] as const) {
    const commands = [...timed('continue'), ...pause, ...stepsBack(STEPS)];
    stepRow(
      `slowest of ${STEPS}, ${when}`,
      await afterRun('rewrite', commands, '$pc > &workload'),
      STEPS,
      slowest,
    );
  }

  for (const name of ['crc', 'rewrite'] as const) {
    const goTo = [...timed(`monitor goto ${EARLY_CLOCK}`), 'maintenance flush register-cache'];
    const early = await afterRun(
      name,
      ['continue', ...goTo, ...stepsBack(EARLY_STEPS)],
      '(int) result == 0 && $pc > &workload',
    );
    heading(`reverse, early in ${name}`);
    row('monitor goto', ms(secondsOf(early)));
    stepRow('first reverse-stepi', early, EARLY_STEPS, first);
    stepRow(`median of ${EARLY_STEPS}`, early, EARLY_STEPS, median);
    stepRow(`slowest of ${EARLY_STEPS}`, early, EARLY_STEPS, slowest);
  }
}
