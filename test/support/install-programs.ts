/** Run by `npm test`: installs the outside programs through apt where it can, and otherwise names them. */
import { spawnSync } from 'node:child_process';
import { findOnPath, findProgram, type Program, PROGRAMS } from './programs.ts';

function absent() {
  return (Object.keys(PROGRAMS) as Program[])
    .filter((name) => !findProgram(name))
    .map((name) => PROGRAMS[name]);
}

/** The words before an apt-get command's arguments, or undefined where apt is out of reach. */
function aptCommand(): string[] | undefined {
  if (!findOnPath('apt-get')) return undefined;
  const apt = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-y'];
  if (process.getuid?.() === 0) return apt;
  if (!findOnPath('sudo')) return undefined;
  return process.stdin.isTTY ? ['sudo', ...apt] : ['sudo', '--non-interactive', ...apt];
}

const packages = absent().map(({ debian }) => debian);
const apt = aptCommand();
if (packages.length > 0 && apt) {
  console.log(
    `The tests need ${packages.join(', ')}. Installing with ${apt[0] === 'sudo' ? 'sudo ' : ''}apt-get.`,
  );
  for (const args of [['update'], ['install', '--no-install-recommends', ...packages]]) {
    spawnSync(apt[0], [...apt.slice(1), ...args], { stdio: 'inherit' });
  }
}

for (const { names, debian } of absent()) {
  const effect = process.env.CI ? 'CI cannot pass without it' : 'The tests that need it will be skipped';
  console.error(`Install ${names.join(' or ')} (Debian package ${debian}). ${effect}.`);
  if (process.env.CI) process.exitCode = 1;
}
