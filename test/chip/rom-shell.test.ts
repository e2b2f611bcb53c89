import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buildChip, loadBoard } from '../../src/board/board.ts';
import type { Chip } from '../../src/chip/chip.ts';
import { ROOT } from '../support/toolchain.ts';
import { ascii } from './rig.ts';

const board = await loadBoard(join(ROOT, 'examples', 'rom-shell', 'board.json'));
const address = (name: string) => board.images[0].image.symbols.find(name)!.address;

function boot(input: string, options?: { translate: boolean; hotAfter?: number }) {
  const chip = buildChip(board, options);
  const seen = { text: '', warnings: [] as string[] };
  chip.serial.a.onOutput((byte) => (seen.text += String.fromCharCode(byte)));
  chip.onWarning(({ message }) => seen.warnings.push(message));
  chip.reset('power', true);
  chip.serial.a.send(ascii(input));
  return { chip, seen };
}

describe('the example ROM', () => {
  it('boots through global CS0 and runs its commands', () => {
    const { chip, seen } = boot('copy\rwait 500\rnonsense\r');
    chip.run(16_777_216);
    expect(seen.text.split('\r\n')).toEqual([
      'MC68340 ROM shell',
      '340> copy',
      'Carried from flash to SRAM by DMA',
      '340> wait 500',
      '64 ticks passed',
      '340> nonsense',
      'Commands: ticks, wait MS, copy, hang',
      '340> ',
    ]);
    expect([seen.warnings, chip.clockHz, chip.idle]).toEqual([[], 16_777_216, true]);
  });

  it('is reset by its watchdog when it hangs', () => {
    const { chip, seen } = boot('hang\r');
    chip.run(6_000_000);
    expect([chip.lastReset?.source, seen.text.match(/ROM shell/g)?.length]).toEqual(['watchdog', 2]);
  });
});

describe('the final state and clock count', () => {
  const INPUT = 'copy\rwait 3\rticks\rcopy\r';
  const END = 900_000;

  function outcome(drive: (chip: Chip) => void, options?: { translate: boolean; hotAfter?: number }) {
    const { chip, seen } = boot(INPUT, options);
    drive(chip);
    chip.run(END);
    return { state: chip.save(), ram: Buffer.from(chip.peek(0, 0x10000)).toString('hex'), text: seen.text };
  }

  const straight = outcome(() => {}, { translate: false });

  it('come from a run that uses every module', () => {
    expect(straight.text).toMatch(/by DMA.*ticks passed.*by DMA\r\n340> $/s);
  });

  it.each([1, 37, 1000, 65_536])('do not depend on slices of %i clocks', (slice) => {
    const sliced = outcome((chip) => {
      while (chip.cpu.clock + slice < END) chip.run(chip.cpu.clock + slice);
    });
    expect(sliced).toEqual(straight);
  });

  it('do not depend on breakpoints', () => {
    let stops = 0;
    const stopped = outcome((chip) => {
      for (const name of ['serial_handler', 'dma_handler', 'put_char'])
        chip.cpu.setBreakpoint(address(name), true);
      for (chip.run(END); chip.cpu.frozen; chip.run(END)) {
        stops++;
        chip.cpu.resume({ pastBreakpoint: true });
      }
    });
    expect(stops).toBeGreaterThan(200);
    expect(stopped).toEqual(straight);
  });

  it('do not depend on translation', () => {
    expect(outcome(() => {}, { translate: true, hotAfter: 2 })).toEqual(straight);
  });

  it('do not depend on a bus log or on watching pins', () => {
    const masters = new Set<string>();
    const logged = outcome((chip) => {
      chip.onBusCycle(({ master }) => masters.add(master));
      chip.onPin('TxDA', () => {});
    });
    expect([masters, logged]).toEqual([new Set(['cpu', 'dma1']), straight]);
  });

  it('do not depend on moving to another chip by way of JSON', () => {
    const { chip: first } = boot(INPUT);
    first.run(END / 3);
    const moved = outcome((chip) => {
      chip.memory.writeBlock(0, first.memory.readBlock(0, first.memory.size));
      chip.restore(JSON.parse(JSON.stringify(first.save())));
    });
    expect([moved.state, moved.ram]).toEqual([straight.state, straight.ram]);
  });
});
