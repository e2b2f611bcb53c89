import { describe, expect, test } from 'vitest';
import { debugWithGdb } from '../support/gdb.ts';
import { BdmWire, probePort } from '../support/probes.ts';
import { compileC, missing } from '../support/toolchain.ts';

const [RPC, D7] = ['2580', '2187'];
const FLUSH = ['maintenance flush register-cache', 'maintenance flush dcache'];

async function start() {
  const elf = compileC(
    'volatile unsigned count; void tick(void) { count++; } int main(void) { for (;;) tick(); }',
  );
  const { gdb, server } = await debugWithGdb(elf, '--bdm-port', '0');
  const wire = await BdmWire.open(await probePort(server, 'BDM'));
  const resume = async () => {
    gdb.type('continue');
    await expect.poll(() => wire.ask('status'), { timeout: 20_000 }).toBe('running');
  };
  return { gdb, wire, resume };
}

describe.skipIf(missing('gdb', 'gcc'))('GDB and a BDM client at once', () => {
  test("the client sees GDB's resumes and halts, and GDB sees the client's halt", async () => {
    const { gdb, wire, resume } = await start();
    await gdb.run('tbreak tick', 'continue', 'set $d7 = 0x12345678');
    expect(await wire.ask('status')).toBe('frozen');
    expect([await wire.read(RPC), await wire.read(D7)]).toEqual([await gdb.number('$pc'), 0x12345678]);

    await resume();
    await gdb.interrupt();
    expect(await wire.ask('status')).toBe('frozen');

    await resume();
    expect(await wire.ask('halt')).toBe('frozen');
    expect(await gdb.prompt()).toContain('received signal SIGINT');
    expect(await gdb.number('$pc')).toBe(await wire.read(RPC));
  });

  test("GDB joins the client's run with continue, or ends it with a step", async () => {
    const { gdb, wire } = await start();
    await wire.ask('0C00');
    expect(await gdb.run('tbreak tick', 'continue')).toMatch(/Temporary breakpoint 1, tick/);
    await wire.ask('0C00');
    expect(await wire.ask('status')).toBe('running');
    await gdb.run('stepi');
    expect(await wire.ask('status')).toBe('frozen');
    expect(await gdb.number('$pc')).toBe(await wire.read(RPC));

    await wire.ask('2087 0000 0005 0000');
    await wire.ask('step');
    await gdb.run(...FLUSH);
    expect([await gdb.number('$pc'), await gdb.number('$d7')]).toEqual([await wire.read(RPC), 5]);
  });

  test("a waiting GDB stops where the client's reset ends, or keeps waiting if it runs on", async () => {
    const { gdb, wire, resume } = await start();
    await gdb.run('tbreak tick', 'continue');
    await resume();
    await wire.ask('reset-halt');
    expect(await gdb.prompt()).toContain('Halted out of reset');
    expect(await gdb.number('$pc')).toBe(await gdb.number('&_start'));

    await gdb.run('tbreak tick', 'continue', 'break *main');
    await resume();
    await wire.ask('reset-run');
    expect(await gdb.prompt()).toMatch(/Breakpoint \d, main/);
  });

  test('monitor bdm gives raw commands', async () => {
    const { gdb } = await start();
    await gdb.run('tbreak tick', 'continue', 'set $d3 = 0xcafe', 'set var count = 0x01020304');
    expect(await gdb.run('monitor bdm rdreg d3')).toBe('D3 = 0x0000cafe\n');
    expect(await gdb.run('monitor bdm 2183 0000 0000')).toMatch(/^0FFFF 00000 0CAFE\n/);
    expect(await gdb.run('monitor bdm read.b count', 'monitor bdm dump.b 3')).toMatch(
      /: 0x01\n.*: 0x02 0x03 0x04\n$/,
    );
    expect(await gdb.run('monitor bdm write.l count, $63')).toContain(FLUSH[0]);
    expect(await gdb.number('count')).toBe(0x63);
    expect(await gdb.run('monitor bdm read.l 1')).toContain('Address error at 0x00000001');
    expect(await gdb.run('monitor bdm rsreg d0')).toContain('Usage: RSREG NAME');
    expect(await gdb.run('monitor bdm')).toContain('FILL.s DATA');

    await gdb.run('monitor bdm go');
    expect(await gdb.run('monitor bdm nop')).toContain('The CPU is running');
    expect(await gdb.run('monitor bdm wait 1', 'monitor bdm halt')).toMatch(/^running\n.*\nfrozen at /);
    await gdb.run('monitor bdm-reset', 'monitor bdm-sleep 1', ...FLUSH);
    expect(await gdb.number('$pc')).toBe(await gdb.number('&_start'));
    expect(await gdb.number('count')).toBeGreaterThan(0x63);
  });
});
