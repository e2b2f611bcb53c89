/** What the CPU was doing when it was halted with nothing wrong. */
import { NMI } from '../../chip/interrupts.ts';
import { inMemory, type Instruction, Reg } from '../../cpu/decoder/instruction.ts';
import { hex } from '../../hex.ts';
import { regionAt } from '../regions.ts';
import { doubleFaultCauses } from './causes.ts';
import { strayCauses } from './flow.ts';
import { interruptSettings, registerAt } from './modules.ts';
import { instructionAt, operandAddress, place, type Scene, symbolAt } from './scene.ts';
import { capitalized, listed, sourceName } from './wording.ts';

/** The condition code of BRA. */
const ALWAYS = 0;
const MAX_LOOP_INSTRUCTIONS = 10;
const TESTS = ['btst', 'tst', 'cmp', 'cmpa'];
/** A loop with one of these is getting somewhere by itself. */
const PROGRESS = ['add', 'adda', 'sub', 'suba', 'dbcc', 'jsr', 'bsr', 'jmp', 'rts', 'rte', 'illegal'];

function sleeping({ chip }: Scene): string[] {
  const { mask, mode } = chip.cpu;
  const sources = interruptSettings(chip).filter(({ enabled }) => enabled.length > 0);
  const wakers = sources
    .filter(({ level }) => level > mask || level === NMI)
    .map(({ name, level, enabled }) => `${sourceName(name)} (${enabled.join(', ')}) at level ${level}`);
  return [
    `The CPU is asleep in ${mode === 'stopped' ? 'STOP' : 'LPSTOP'}, with the interrupt mask at ${mask}.`,
    wakers.length > 0
      ? `It is waiting for ${listed(wakers, 'or')}.`
      : 'No module has an interrupt enabled above that, so only an IRQ pin or a reset can wake it.',
  ];
}

/** The instructions of a short loop around `pc`. */
function loopAround(scene: Scene, pc: number): Instruction[] {
  const from = (start: number): Instruction[] => {
    const run = [];
    for (let at = start; run.length < MAX_LOOP_INSTRUCTIONS; at += run[run.length - 1].length)
      run.push(instructionAt(scene, at));
    return run;
  };
  const branch = from(pc).find(({ op, src }) => op === 'bcc' && src.value >>> 0 <= pc);
  const body = branch ? from(branch.src.value >>> 0) : [];
  return body.slice(0, body.findIndex(({ address }) => address === branch?.address) + 1);
}

function polledName(scene: Scene, address: number): string[] {
  const located = registerAt(scene.chip, address, false);
  if (located) {
    const { module, register, name } = located;
    return [`${name}, which reads ${hex(module.value(register), 2 * register.size)}`];
  }
  const { kind, name } = regionAt(scene.chip, address);
  if (kind === 'device') return [`"${name}" at ${hex(address)}`];
  return kind === 'empty' || symbolAt(scene, address) ? [place(scene, address)] : [];
}

function looping(scene: Scene, pc: number): string[] {
  const loop = loopAround(scene, pc);
  if (loop.length === 1 && loop[0].extra === ALWAYS) return ['The CPU is spinning on a branch to itself.'];
  const works = ({ op, src, dst }: Instruction): boolean =>
    PROGRESS.includes(op) || src.step !== 0 || (inMemory(dst) && !TESTS.includes(op));
  if (loop.some(works)) return [];
  const polled = loop
    .flatMap(({ op, src, dst }) => (op === 'lea' ? [] : [src, dst]))
    .filter((operand) => inMemory(operand) && operand.base !== Reg.SP)
    .flatMap((operand) => polledName(scene, operandAddress(scene, operand)));
  return polled.length > 0 ? [`The CPU is in a loop that polls ${listed([...new Set(polled)], 'and')}.`] : [];
}

function masked({ chip }: Scene, serving = 0): string[] {
  const { mask } = chip.cpu;
  return chip
    .pendingInterrupts()
    .filter(({ level }) => level <= mask && level !== NMI && level !== serving)
    .map(
      ({ source, level }) =>
        `${capitalized(sourceName(source))} requests level ${level}, which the interrupt mask of ${mask} holds off.`,
    );
}

/** `serving` is the level whose handler is running, and whose request is therefore no news. */
export function activity(scene: Scene, serving?: number): string[] {
  const { chip } = scene;
  const { cpu } = chip;
  const pc = cpu.getRegister('pc');
  if (cpu.mode === 'halted' && cpu.doubleFault)
    return [
      'A double bus fault has halted the CPU until a reset.',
      ...doubleFaultCauses(scene, cpu.doubleFault),
    ];
  if (cpu.mode !== 'running') return [...sleeping(scene), ...masked(scene)];
  if (chip.idle) {
    const pins = (['RESET', 'HALT', 'BR', 'BGACK'] as const).filter((name) => chip.pin(name).outside === 0);
    return [`The CPU is kept off the bus by ${listed(pins, 'and') || 'something outside the chip'}.`];
  }
  return [
    ...(strayCauses(scene, pc, cpu.getRegister(Reg.SP))?.causes ?? looping(scene, pc)),
    ...masked(scene, serving),
  ];
}
