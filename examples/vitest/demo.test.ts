import { createMachine } from 'mc68340-gdbserver';
import { expect, test } from 'vitest';

test('the demo finds the longest flight', async () => {
  const machine = await createMachine({ image: 'examples/demo/demo.elf' });
  machine.serialA.waitFor('27 lands after 111 steps');
  machine.runTo('report');
  expect(machine.readValue('best')).toBe(54);
  expect(machine.run({ seconds: 5 })).toMatchObject({ kind: 'exit', status: 0 });
  expect(machine.serialA.output).toContain('The longest flight starts at 871');
});
