import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { builtCommand } from '../support/command.ts';
import { compileSemihosted } from '../support/semihosting.ts';
import { runCommand, scratchFolder, startCommand } from '../support/server.ts';
import { assembleElf, missing } from '../support/toolchain.ts';
import { echoFirmware } from './firmware.ts';

test('the demo runs to its end without translation, and fails if it never prints what is expected', async () => {
  const { status, stdout, stderr } = await runCommand([
    'run',
    '--demo',
    '--no-translate',
    '--expect',
    'Goodbye',
  ]);
  expect(stdout).toMatch(/^Hailstones[^]*starts at 871\r\n$/);
  expect([status, stderr]).toEqual([1, 'The firmware exited with status 0. It never printed "Goodbye".\n']);
});

describe.skipIf(missing('gcc'))('run', () => {
  test('piped input reaches the serial channel, and expected output ends the run', async () => {
    const result = await runCommand(['run', echoFirmware(), '--expect', 'TWO'], { input: 'one two three' });
    // The transmitter may already hold the next character.
    expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/^>ONE TWO ?$/), stderr: '' });
  });

  test('a time-out is in emulated time, and comes even if standard input stays open', async () => {
    const program = startCommand(['run', assembleElf('asleep: stop #0x2700'), '--timeout', '3600']);
    expect(await program.exited).toBe(124);
    expect(program.stderr.text).toContain('Timed out after 3600 s of emulated time');
  });

  test('a crash is reported with its cause and the registers', async () => {
    const { status, stderr } = await runCommand([
      'run',
      assembleElf('moveq #42,d3\nculprit: move.l d3,0x1235'),
    ]);
    expect(status).toBe(134);
    expect(stderr).toMatch(/address error/i);
    expect(stderr).toMatch(/culprit[^]*d3 0000002a[^]*pc 00001002/);
  });

  test("a report starts on a new line if it shares a file with the firmware's output", () => {
    const path = join(scratchFolder(), 'log');
    const log = openSync(path, 'w');
    const args = [builtCommand(), 'run', echoFirmware(), '--timeout', '0.1'];
    spawnSync(process.execPath, args, { stdio: ['ignore', log, log] });
    closeSync(log);
    expect(readFileSync(path, 'utf8')).toMatch(/^>\nTimed out/);
  });

  test('semihosting has the three standard streams, the exit status, and files only where allowed', async () => {
    const elf = compileSemihosted(String.raw`
      char buffer[4];
      int main(void) {
        int length, fd = host(OPEN, TEXT("copy"), O_RDWR | O_CREAT, 0600);
        while ((length = host(READ, 0, (int)buffer, sizeof buffer, 0)) > 0) {
          host(WRITE, 1, (int)buffer, length, 0);
          host(WRITE, fd, (int)buffer, length, 0);
        }
        host(WRITE, 2, (int)"end\n", 4, 0);
        leave(fd < 0 ? 256 : 7);
      }`);
    const [folder, input] = [scratchFolder(), 'some text\n'];
    const allowed = await runCommand(['run', elf, '--host-dir', folder], { input });
    expect(allowed).toEqual({ status: 7, stdout: input, stderr: 'end\n' });
    expect(readFileSync(join(folder, 'copy'), 'utf8')).toBe(input);
    // 256 would pass for success in a shell.
    expect((await runCommand(['run', elf], { cwd: folder })).status).toBe(1);
  });

  test('both channels can share a file', async () => {
    const elf = assembleElf(`
      moveq #7,d0; movec d0,dfc; move.l #0xfffff101,d0; moves.l d0,0x3ff00
      .irp channel, 0xfffff710, 0xfffff718
      move.b #0x13,\\channel; move.b #0xdd,\\channel+1; move.b #0x04,\\channel+2
      .endr
      move.b #0x41,0xfffff713; move.b #0x42,0xfffff71b
      stop #0x2700`);
    const cwd = scratchFolder();
    await runCommand(['run', elf, '--timeout=1', '--serial-a=file:log', '--serial-b=file:./log'], { cwd });
    expect(readFileSync(join(cwd, 'log'), 'utf8')).toBe('AB');
  });

  test('a flood ends when its reader goes away', async () => {
    const program = startCommand([
      'run',
      compileSemihosted('int main(void) { for (;;) host(WRITE, 1, 0, 999, 0); }'),
    ]);
    await program.stdout.next(/[^]/);
    program.child.stdout.destroy();
    expect(await program.exited).toBe(141);
  });
});
