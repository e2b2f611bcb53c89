import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { type DebuggerOptions, Errno, type FileReply } from '../../src/debug/index.ts';
import { missing } from '../support/toolchain.ts';
import { debug, HOST_CALL, program, stateOf } from './support.ts';
import { scratchFolder } from '../support/server.ts';

// prettier-ignore
const [EXIT, INIT, OPEN, CLOSE, READ, WRITE, LSEEK, RENAME, UNLINK, STAT, FSTAT, GETTIMEOFDAY, ISATTY, SYSTEM] = Array(14).keys();
const [O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_EXCL] = [1, 2, 8, 0x200, 0x800];
const [BLOCK, NAMES, BUFFER] = [0x4000, 0x5000, 0x8000];

/** Firmware that makes whatever call the test has set up, and then stops at BGND. */
function caller(options?: DebuggerOptions) {
  const session = debug(program(`${HOST_CALL}; bgnd; bra.s start`), options);
  const { target, long, run } = session;
  const prepare = (number: number, ...args: (number | string)[]) => {
    const longs = args.flatMap((arg, index) => {
      if (typeof arg === 'number') return [arg];
      const address = NAMES + 0x1000 * index;
      target.writeMemory(address, Buffer.from(`${arg}\0`));
      return [address, Buffer.byteLength(arg) + 1];
    });
    const block = Buffer.alloc(16);
    longs.forEach((value, index) => block.writeUInt32BE(value >>> 0, 4 * index));
    target.writeMemory(BLOCK, block);
    target.writeRegister('d0', number);
    target.writeRegister('d1', BLOCK);
  };
  const results = () => [long(BLOCK) | 0, long(BLOCK + 4)];
  const call = (number: number, ...args: (number | string)[]) => {
    prepare(number, ...args);
    expect(run().kind).toBe('bgnd');
    return results();
  };
  const put = (text: string) => target.writeMemory(BUFFER, Buffer.from(text));
  const got = (length: number) => Buffer.from(target.readMemory(BUFFER, length)).toString();
  return { ...session, prepare, results, call, put, got };
}

describe.skipIf(missing('gcc'))('semihosting', () => {
  test('the trigger counts only within the whole sequence', () => {
    expect(debug(program('moveq #0,d0; nop; bkpt #0; nop; nop')).run().kind).toBe('fault');
    const halt = debug(program('moveq #0,d0; moveq #-3,d1; nop; .word 0x4ac8; .long 0x4e7bf000'));
    expect(halt.run()).toMatchObject({ kind: 'exit', status: -3 });
  });

  test('a step makes the whole call', () => {
    const { prepare, step, results } = caller();
    prepare(ISATTY, 1);
    expect([step().pc, step().pc, results()]).toEqual([0x1002, 0x1008, [1, 0]]);
  });

  test('replay repeats no call, and reaches the exit again', () => {
    const { target, call, put, prepare, run, runBack, heard } = caller();
    put('once');
    expect(call(WRITE, 1, BUFFER, 4)).toEqual([4, 0]);
    call(GETTIMEOFDAY, BUFFER);
    prepare(EXIT);
    run();
    const end = stateOf(target);
    runBack();
    while (run().kind !== 'exit');
    expect([heard.console, stateOf(target)]).toEqual(['once', end]);
  });

  test('a read waits for the console, and can be halted meanwhile', async () => {
    const { target, prepare, results, got, call } = caller();
    prepare(READ, 0, BUFFER, 3);
    void target.start({ kind: 'continue' });
    target.halt();
    expect(target.lastStop).toMatchObject({ kind: 'halt', pc: 0x1002 });
    const stopped = target.start({ kind: 'continue' });
    target.semihosting.console.send(Buffer.from('hello'));
    await stopped;
    expect([results(), got(3), target.semihosting.console.backlog]).toEqual([[3, 0], 'hel', 2]);
    target.semihosting.console.end();
    expect([call(READ, 0, BUFFER, 9)[0], call(READ, 0, BUFFER, 9)[0]]).toEqual([2, 0]);
  });

  test('a client answers first, and its reply is kept though a halt follows at once', async () => {
    const { target, prepare, results } = caller();
    let answer: (reply: FileReply) => void = () => {};
    target.semihosting.client = { call: () => new Promise((resolve) => (answer = resolve)) };
    prepare(UNLINK, 'name');
    const interrupted = target.start({ kind: 'continue' });
    answer({ result: -1, errno: Errno.EINTR, interrupted: true });
    expect(await interrupted).toMatchObject({ kind: 'halt', pc: 0x1002 });
    void target.start({ kind: 'continue' });
    answer({ result: -1, errno: Errno.ENOENT });
    await Promise.resolve();
    target.halt();
    expect([target.lastStop.pc, results()]).toEqual([0x1008, [-1, Errno.ENOENT]]);
  });

  test('gives the time of day, and a top of memory to start-up code that has none', () => {
    const { target, call, prepare, run, long } = caller();
    call(GETTIMEOFDAY, BUFFER);
    expect(Math.abs(long(BUFFER) - Date.now() / 1000)).toBeLessThan(60);
    prepare(INIT);
    target.writeRegister('d1', 0);
    run();
    expect(target.readRegister('d1')).toBe(0x10000);
  });

  test('refuses host commands, and files when no folder is allowed', () => {
    const { call, heard } = caller();
    expect(call(SYSTEM, 'true')).toEqual([-1, Errno.EPERM]);
    expect(call(OPEN, 'package.json', 0, 0)).toEqual([-1, Errno.EACCES]);
    expect(call(WRITE, 1, 0x20000000, 1)).toEqual([-1, Errno.EFAULT]);
    expect(heard.warnings).toHaveLength(2);
  });

  test('works with files in the allowed folder', () => {
    const hostFolder = scratchFolder();
    const { call, put, got, long } = caller({ hostFolder });
    const [fd] = call(OPEN, 'log.txt', O_RDWR | O_CREAT, 0o644);
    put('abcdef');
    expect([fd, call(WRITE, fd, BUFFER, 6), call(ISATTY, fd)]).toEqual([3, [6, 0], [0, 0]]);
    expect([call(LSEEK, fd, -1, -4, 2), long(BLOCK + 8)]).toEqual([[0, 2], 0]);
    expect([call(READ, fd, BUFFER, 99), got(4)]).toEqual([[4, 0], 'cdef']);
    expect([call(LSEEK, fd, -1, -9, 1), long(BLOCK + 8)]).toEqual([[-1, 0xffffffff], Errno.EINVAL]);
    call(FSTAT, fd, BUFFER);
    expect([long(BUFFER + 8) & 0o170000, long(BUFFER + 32)]).toEqual([0o100000, 6]);
    expect([call(CLOSE, fd), call(CLOSE, fd)]).toEqual([
      [0, 0],
      [-1, Errno.EBADF],
    ]);
    expect(call(OPEN, 'log.txt', O_CREAT | O_EXCL, 0)).toEqual([-1, Errno.EEXIST]);

    call(RENAME, 'log.txt', 'old.txt');
    put('!');
    call(WRITE, call(OPEN, 'old.txt', O_WRONLY | O_APPEND, 0)[0], BUFFER, 1);
    expect(readFileSync(join(hostFolder, 'old.txt'), 'utf8')).toBe('abcdef!');
    expect([call(UNLINK, 'old.txt'), call(STAT, 'old.txt', BUFFER)]).toEqual([
      [0, 0],
      [-1, Errno.ENOENT],
    ]);
  });

  test('cannot leave the folder', () => {
    const outside = scratchFolder();
    const hostFolder = join(outside, 'allowed');
    mkdirSync(hostFolder);
    mkdirSync(`${hostFolder}-too`);
    writeFileSync(join(outside, 'secret'), 'secret');
    writeFileSync(join(hostFolder, 'mine'), 'mine');
    symlinkSync(outside, join(hostFolder, 'up'));
    symlinkSync(join(outside, 'secret'), join(hostFolder, 'link'));
    symlinkSync(join(outside, 'new'), join(hostFolder, 'dangling'));
    const { call } = caller({ hostFolder });
    const names = [
      '../secret',
      '../allowed-too/x',
      join(outside, 'secret'),
      'up/secret',
      'up/new',
      'link',
      'dangling',
      '.',
    ];
    for (const name of names) {
      const replies = [call(OPEN, name, O_RDWR | O_CREAT, 0), call(STAT, name, BUFFER), call(UNLINK, name)];
      replies.push(call(RENAME, 'mine', name), call(RENAME, name, 'stolen'));
      expect(replies, name).toEqual(Array(5).fill([-1, Errno.EACCES]));
    }
    expect([readFileSync(join(outside, 'secret'), 'utf8'), existsSync(join(outside, 'new'))]).toEqual([
      'secret',
      false,
    ]);
  });

  test('limits open files, and closes them at a restart', () => {
    const { target, call } = caller({ hostFolder: scratchFolder() });
    const fds = Array.from({ length: 65 }, () => call(OPEN, 'file', O_CREAT, 0));
    expect(fds.slice(-2)).toEqual([
      [66, 0],
      [-1, Errno.EMFILE],
    ]);
    target.restart();
    expect(call(OPEN, 'file', 0, 0)).toEqual([3, 0]);
    target.close();
  });
});
