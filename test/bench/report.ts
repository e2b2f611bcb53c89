/** Medians, and the table that shows them. */
import { type Outcome, qemu, type Script, session, type Target } from './session.ts';

export const settings = { runs: 3 };

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

function geometricMean(values: readonly number[]): number {
  return values.reduce((product, value) => product * value) ** (1 / values.length);
}

/** Takes turns among the measurements, so that a slow spell on the host falls on them all alike. */
export async function repeat<T>(...measurements: (() => Promise<T>)[]): Promise<T[][]> {
  const results = measurements.map((): T[] => []);
  for (let run = 0; run < settings.runs; run++) {
    for (const [n, measure] of measurements.entries()) results[n].push(await measure());
  }
  return results;
}

export function secondsOf(outcomes: readonly Outcome[], part = 0): number {
  return median(outcomes.map(({ seconds }) => seconds[part]));
}

export function row(name: string, ...cells: string[]): void {
  console.log(name.padEnd(26) + cells.map((cell) => cell.padStart(14)).join(''));
}

export function heading(name: string, ...cells: string[]): void {
  console.log();
  row(name, ...cells);
}

/** Prints both times and the first over the second, and gives that ratio. */
export async function compare(name: string, ...pair: [Target, Script][]): Promise<number> {
  const outcomes = await repeat(...pair.map((each) => () => session(...each)));
  const [first, second] = outcomes.map((each) => secondsOf(each));
  row(name, first.toFixed(3), second.toFixed(3), (first / second).toFixed(2));
  return first / second;
}

/** As `compare`, with QEMU first. Where it is not installed, there is only our time. */
export async function besideQemu(name: string, target: Target, script: Script): Promise<number> {
  if (qemu) return compare(name, [qemu, script], [target, script]);
  const [outcomes] = await repeat(() => session(target, script));
  row(name, '-', secondsOf(outcomes).toFixed(3), '-');
  return NaN;
}

export function meanRow(ratios: readonly number[]): void {
  const mean = geometricMean(ratios);
  row('geometric mean', '', '', Number.isNaN(mean) ? '-' : mean.toFixed(2));
}
