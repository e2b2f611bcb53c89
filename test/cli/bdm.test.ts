import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCommand, scratchFolder, startCommand } from '../support/server.ts';
import { DEMO_ELF, ROOT } from '../support/toolchain.ts';

const EXAMPLE = join(ROOT, 'examples', 'bdm', 'bring-up.bdm');
const FOREVER = 'WRITE.W $1000, $5280, $60FC\nWSREG RPC, $1000\nGO\n';

function runScript(script: string | Buffer, ...args: string[]) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'test.bdm'), script);
  return runCommand(['bdm', ...args, 'test.bdm'], { cwd });
}

test('the example brings up the chip, downloads a program and runs it', async () => {
  const { status, stdout } = await runCommand(['bdm', EXAMPLE]);
  expect(status).toBe(0);
  // The manual's reset value of MCR, and the sum of 1 to 100.
  expect(stdout).toContain(
    '0xfffff000: 0x608f\n0x00001000: 0x7000\n0x00001002: 0xd081 0x5381 0x66fa 0x4afa\n',
  );
  expect(stdout).toContain('frozen at 0x00001004\nD0 = 0x00000064\n');
  expect(stdout).toContain(`ATEMP = 0x00000001\nD0 = 0x0000${(5050).toString(16)}\n`);
});

test('frames are shown on request', async () => {
  const { stdout, stderr, status } = await runScript(
    'WDREG D0, $12345678\nFRAMES OFF\nNOP\nFRAMES ON\nRDREG D0\nWRITE.B $1000, $11, $22\nREAD.W $1001\nNOP',
    '--frames',
  );
  expect(stdout.split('\n')).toEqual([
    '  2080 1234 5678 0000 -> 0FFFF 10000 10000 0FFFF',
    '  2180 0000 0000 -> 0FFFF 01234 05678',
    'D0 = 0x12345678',
    '  1800 0000 1000 0011 0000 -> 0FFFF 10000 10000 10000 0FFFF',
    '  1C00 0022 0000 -> 0FFFF 10000 0FFFF',
    '  1940 0000 1001 0000 0000 -> 0FFFF 10000 10000 10001 10000',
    '',
  ]);
  expect(stderr).toMatch(/^test.bdm:7: Address error at 0x00001001.*\n$/);
  expect(status).toBe(1);
});

test('every mistake is reported by line, and nothing runs', async () => {
  const { status, stdout, stderr } = await runScript(
    'RDREG D0\r\n\r\nRDREG D8\r\nWRITE.B 0, 256\r\nJUMP 0\r\n',
  );
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(
    /^test.bdm:3: .*"D8".*\ntest.bdm:4: "256" does not fit.*\ntest.bdm:5: .*"JUMP".*\n$/,
  );
});

test.each([
  ['READ.L $2000000', /test.bdm:1: Bus error at 0x02000000: .*nothing answers/],
  ['FILL.W 1', /test.bdm:1: FILL needs a WRITE/],
  ['WAREG A7, $8001\nCALL $1000', /test.bdm:2: Address error at 0x00007ffd/],
  [
    'WRITE.W $1000, $4E72, $2700\nWSREG RPC, $1000\nGO\nNOP',
    /test.bdm:4: The CPU is still running after 10 s/,
  ],
])('%j is refused with the reason', async (script, message) => {
  const { status, stderr } = await runScript(script);
  expect(stderr).toMatch(message);
  expect(status).toBe(1);
});

test('scripts work as Windows editors and shells save them, named or piped', async () => {
  const text = `\ufeff${readFileSync(EXAMPLE, 'utf8').replaceAll('\n', '\r\n')}`;
  const utf16 = Buffer.from(text, 'utf16le');
  const runs = await Promise.all([
    runScript(`${text}\x1a`),
    runScript(Buffer.from(utf16).swap16()),
    runScript(Buffer.from(`; d\xe9marrage\r${text.slice(1).replaceAll('\n', '')}`, 'latin1')),
    runCommand(['bdm'], { input: text }),
    runCommand(['bdm', '-'], { input: utf16 }),
  ]);
  for (const run of runs) expect(run).toMatchObject({ status: 0, stdout: expect.stringMatching(/13ba\n$/) });
});

test('WAIT counts emulated time', async () => {
  const { stdout } = await runScript(`${FOREVER}WAIT 10\nHALT\nRDREG D0\nGO\nWAIT 20\nHALT\nRDREG D0`);
  const [first, second] = [...stdout.matchAll(/^D0 = (.*)/gm)].map((match) => Number(match[1]));
  expect(first).toBeGreaterThan(1000);
  expect(second / first).toBeCloseTo(3, 2);
});

test('an image gives symbols, and a script that ends with GO lets it run', async () => {
  const { stdout } = await runScript('READ.W main\nGO', '--image', DEMO_ELF);
  // LINK.W A6
  expect(stdout).toMatch(/^0x\w+: 0x4e56\n/);
  expect(stdout).toContain('starts at 871\r\nThe firmware exited with status 0.\n');
});

test('standard input is answered line by line, and goes on after a mistake', async () => {
  const { child, stdout, stderr, exited } = startCommand(['bdm']);
  child.stdin.write('wareg a1 -2\nrareg a1\n');
  await stdout.next('A1 = 0xfffffffe\n');
  child.stdin.write('oops\n2189 0000 0000\nquit\n');
  await stdout.next('0FFFF 0FFFF 0FFFE\n');
  expect(await exited).toBe(2);
  expect(stderr.text).toMatch(/^stdin:3: .*"oops"/);
});

test.each([
  [['nowhere.bdm'], 'there is no such file'],
  [[DEMO_ELF], 'give --image'],
  [[EXAMPLE, DEMO_ELF], 'takes one script'],
])('bdm %j gets one line', async (args, message) => {
  const { status, stderr } = await runCommand(['bdm', ...args]);
  expect(status).toBe(2);
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(message)]);
});
