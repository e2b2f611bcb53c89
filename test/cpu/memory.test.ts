import { describe, expect, test } from 'vitest';
import { Gate, Memory, PAGE_SIZE } from '../../src/cpu/memory.ts';

describe('guest memory', () => {
  test('takes a long block at any offset, and reports just the code bytes that it changes', () => {
    const memory = new Memory(1 << 20);
    const [offset, code] = [0x123, 0x20120];
    const block = Buffer.from(Array.from({ length: 200_001 }, (_, n) => n % 251));
    memory.writeBlock(offset, block);
    expect(block.equals(memory.readBlock(offset, block.length))).toBe(true);
    expect(memory.read(code, 4)).toBe(block.readUInt32BE(code - offset));
    expect([memory.read(offset - 1, 1), memory.read(offset + block.length, 1)]).toEqual([0, 0]);

    const changed: number[] = [];
    memory.onCodeWrite = (at) => changed.push(at);
    memory.mark(code, 8, Gate.CODE, true);
    for (const at of [0x400, code + 1, code + 6]) block[at - offset] ^= 1;
    memory.writeBlock(offset, block);
    expect(changed.sort()).toEqual([code + 1, code + 6]);
  });

  test('restores a page that was never written to zeros, whatever became of other such copies', () => {
    const memory = new Memory(2 * PAGE_SIZE);
    const [first, second] = [memory.copyPage(0), memory.copyPage(1)];
    memory.write(8, 4, 0x11223344);
    memory.write(PAGE_SIZE + 8, 4, 0x55667788);
    const written = memory.copyPage(0, first);
    memory.restorePage(1, second);
    expect(memory.readBlock(PAGE_SIZE, PAGE_SIZE)).toEqual(new Uint8Array(PAGE_SIZE));
    memory.restorePage(1, written);
    expect(memory.read(PAGE_SIZE + 8, 4)).toBe(0x11223344);
  });
});
