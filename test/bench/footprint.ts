/** Start-up time and memory. */
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { builtCommand } from '../support/command.ts';
import { ROUNDS } from './programs.ts';
import { heading, median, row } from './report.ts';
import { ours, session } from './session.ts';
import { flatRun } from './speed.ts';

const STARTS = 21;

function residentMegabytes({ pid }: ChildProcess): number {
  return (Number(execFileSync('ps', ['-o', 'rss=', '-p', `${pid}`], { encoding: 'utf8' })) * 1024) / 1e6;
}

async function untilFirstLine(
  args: string[],
  then?: (child: ChildProcess) => Promise<void>,
): Promise<number> {
  const began = performance.now();
  const child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'ignore'] });
  const closed = once(child, 'close');
  await once(child.stdout, 'data');
  const took = performance.now() - began;
  await then?.(child);
  child.kill('SIGKILL');
  await closed;
  return took;
}

export async function footprint(): Promise<void> {
  const server = [builtCommand(), '--port', '0', '--demo'];
  const [bare, ready]: number[][] = [[], []];
  for (let start = 0; start < STARTS; start++) {
    bare.push(await untilFirstLine(['-e', 'console.log()']));
    ready.push(await untilFirstLine(server));
  }
  heading('footprint');
  row('bare Node starts', `${median(bare).toFixed(0)} ms`);
  row('ready line', `${median(ready).toFixed(0)} ms`);
  await untilFirstLine(server, async (child) => {
    await delay(1000);
    row('idle', `${residentMegabytes(child).toFixed(0)} MB`);
  });

  const samples: number[] = [];
  await session(ours('--history', 'off'), flatRun('warm', 10 * ROUNDS.warm), (child) => {
    const timer = setInterval(() => samples.push(residentMegabytes(child)), 500);
    child.on('exit', () => clearInterval(timer));
  });
  const quarters = [1, 2, 3, 4].map((n) => samples[Math.floor((n * samples.length) / 4) - 2]);
  row('long run, by quarter', ...quarters.map((megabytes) => `${megabytes.toFixed(0)} MB`));
}
