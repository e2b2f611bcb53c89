/** What the machine would do first, if it were let run. */
import type { Chip } from '../chip/chip.ts';

export function interruptIsNext({ cpu }: Chip): boolean {
  return cpu.interruptPending && !cpu.holdInterrupts;
}

/** Whether it is the instruction at pc, so that a breakpoint there is due. */
export function instructionIsNext(chip: Chip): boolean {
  const { cpu } = chip;
  const awake = cpu.mode === 'running' && !chip.idle;
  return awake && !cpu.pendingException && !interruptIsNext(chip) && chip.nextEvent > cpu.clock;
}
