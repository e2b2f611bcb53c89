import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packet } from '../support/rsp.ts';
import { scratchFolder } from '../support/server.ts';
import { LOOP, serveLoop } from './in-process.ts';

const [OPEN, CLOSE, WRITE] = [2, 3, 5];
const [BLOCK, NAME] = [0x4000, 0x5000];
const CREATE_FOR_WRITING = 0x201;
const EBADF = 9;

/** A server whose firmware makes one semihosting call, and then stops at BGND. */
async function caller() {
  const folder = scratchFolder();
  const { target, rsp, connect } = await serveLoop({}, folder);
  target.writeMemory(LOOP.start, Buffer.from('4e7148484e7bf0004afa', 'hex'));
  target.writeMemory(NAME, Buffer.from('a\0'));
  const prepare = (number: number, ...args: number[]) => {
    target.writeMemory(BLOCK, Buffer.from(Uint32Array.from(args).buffer).swap32());
    target.writeRegister('d0', number);
    target.writeRegister('d1', BLOCK);
    target.writeRegister('pc', LOOP.start);
  };
  const result = (index = 0) => Buffer.from(target.readMemory(BLOCK + 4 * index, 4)).readInt32BE();
  /** With no client waiting, so that the folder answers. */
  const alone = (number: number, ...args: number[]) => {
    prepare(number, ...args);
    target.run({ kind: 'continue' });
    return result();
  };
  /** Gives the request that the client got. */
  const throughGdb = async (answer: string, number: number, ...args: number[]) => {
    prepare(number, ...args);
    const request = await rsp.ask('c');
    await rsp.ask(answer);
    return request;
  };
  await rsp.ask('?');
  return { folder, rsp, connect, prepare, result, alone, throughGdb };
}

test("GDB's descriptors and the folder's are kept apart", async () => {
  const { folder, rsp, prepare, result, alone, throughGdb } = await caller();
  expect(alone(OPEN, NAME, 2, CREATE_FOR_WRITING, 0o600)).toBe(3);
  expect(await throughGdb('F3', OPEN, NAME, 2, 0, 0)).toBe('Fopen,5000/2,0,0');
  expect(result()).toBe(4);
  expect(await throughGdb('F1', WRITE, 4, NAME, 1)).toBe('Fwrite,3,5000,1');
  prepare(WRITE, 3, NAME, 1);
  expect(await rsp.ask('c')).toMatch(/^T05/);
  expect(readFileSync(join(folder, 'a'), 'utf8')).toBe('a');
  expect(await throughGdb('F0', CLOSE, 4)).toBe('Fclose,3');
  expect(alone(OPEN, NAME, 2, 0, 0)).toBe(4);
});

test('the descriptor of a client that has left never reaches another file', async () => {
  const { rsp, connect, result, alone, throughGdb } = await caller();
  await throughGdb('F3', OPEN, NAME, 2, CREATE_FOR_WRITING, 0o600);
  await rsp.close();
  await (await connect()).ask('?');
  expect(alone(OPEN, NAME, 2, CREATE_FOR_WRITING, 0o600)).toBe(4);
  expect([alone(WRITE, 3, NAME, 1), result(1)]).toEqual([-1, EBADF]);
});

test('a reply is kept though Ctrl-C arrives with it', async () => {
  const { rsp, prepare, result } = await caller();
  prepare(OPEN, NAME, 2, 0, 0);
  await rsp.ask('c');
  rsp.write(`${packet('F3')}\x03`);
  await rsp.reply();
  expect(result()).toBe(3);
});
