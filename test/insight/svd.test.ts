import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { runCommand } from '../support/server.ts';
import { missing, tool } from '../support/toolchain.ts';

describe.skipIf(missing('xmllint'))('svd', () => {
  test("it describes the manual's registers", async () => {
    const { status, stdout } = await runCommand(['svd', '--base', '$00fff001']);
    expect(status).toBe(0);
    const query = (path: string) =>
      execFileSync(tool('xmllint'), ['--xpath', `string(${path})`, '-'], {
        input: stdout,
        encoding: 'utf8',
      }).trim();
    const register = (module: string, name: string) =>
      `//peripheral[name="${module}"]//register[name="${name}"]`;

    expect(query('/device/cpu/endian')).toBe('big');
    expect(query('//peripheral[name="DMA2"]/baseAddress')).toBe('0x00fff7a0');
    expect(query(`${register('SIM40', 'SYNCR')}/resetValue`)).toBe('0x3f00');
    expect(query(`${register('SIM40', 'SYNCR')}//field[name="Y"]/bitOffset`)).toBe('8');
    expect(query(`${register('DMA1', 'SAR')}/resetMask`)).toBe('0x00000000');
    expect(query(`${register('TIMER2', 'SR')}//field[name="TO"]/modifiedWriteValues`)).toBe('oneToClear');
    expect(query(`${register('SERIAL', 'RBA')}/readAction`)).toBe('modify');
    expect(query(`${register('SERIAL', 'TBA')}/alternateRegister`)).toBe('RBA');

    const overlapping =
      '//register[addressOffset = preceding-sibling::register/addressOffset][not(alternateRegister)]';
    const twins = '//*[name = preceding-sibling::*/name]';
    expect([overlapping, twins].map((path) => query(`count(${path})`))).toEqual(['0', '0']);
    for (const [, name] of stdout.matchAll(/<name>(.*)<\/name>/g)) expect(name).toMatch(/^[A-Za-z_]\w*$/);
  });
});

test.each([
  [['--base', 'fffff000'], '--base takes the address in MBAR'],
  [['out.svd'], 'svd > out.svd'],
])('svd %s is refused', async (args, message) => {
  expect(await runCommand(['svd', ...args])).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
