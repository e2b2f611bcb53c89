/** The causes of exceptions and of double bus faults, most telling first. */
import { type BusFault, type DoubleFault, type Exception, SSW, Vector } from '../../cpu/exception.ts';
import { hex } from '../../hex.ts';
import { readVector } from '../vectors.ts';
import { accessSentence, nearMiss, operandCauses } from './access-causes.ts';
import { type Finding, resetVectorCause, strayCauses, whyNotCode } from './flow.ts';
import { exceptionName, type Incident, isWrite, pendingIncident, vectorIn } from './frames.ts';
import { instructionCauses } from './instruction-causes.ts';
import { type InterruptSetting, interruptSettings } from './modules.ts';
import { codePlace, instructionAt, type Scene } from './scene.ts';
import { overrunCode, overrunVariables, stackFaultCauses } from './stack.ts';
import { capitalized, sourceName } from './wording.ts';

function spuriousCauses({ chip }: Scene, level: number): string[] {
  const requests = chip.pendingInterrupts().filter((request) => request.level === level);
  const causes = requests.flatMap(({ source, iarb, vector }) => {
    if (iarb === 0)
      return `${capitalized(sourceName(source))} requests level ${level}, but IARB in its module's MCR is 0, so it cannot answer the acknowledge cycle.`;
    if (vector !== null) return [];
    return `The ${source} pin is asserted, but no device gave a vector and bit ${level} of AVR does not ask for the autovector.`;
  });
  return causes.length > 0 ? causes : ['Nothing answered the interrupt acknowledge cycle.'];
}

function interruptCauses(scene: Scene, { vector, level }: Exception): string[] {
  if (vector === Vector.spuriousInterrupt) return spuriousCauses(scene, level);
  // A handler may have raised the mask by now, and the SIM40's sources withdraw their request once acknowledged.
  const likelihood = (source: InterruptSetting): number =>
    4 * Number(source.level === level) + 2 * Number(source.pending) + Number(source.enabled.length > 0);
  const source = interruptSettings(scene.chip)
    .filter((candidate) => candidate.level > 0 && candidate.vector === vector)
    .filter(
      (candidate) =>
        vector !== Vector.uninitializedInterrupt ||
        (candidate.level === level && candidate.enabled.length > 0),
    )
    .sort((a, b) => likelihood(b) - likelihood(a))
    .at(0);
  if (!source) return ['It came from an IRQ pin.'];
  if (vector !== Vector.uninitializedInterrupt) return [`It came from ${sourceName(source.name)}.`];
  return [
    `It came from ${sourceName(source.name)}, whose ${source.register} still holds the vector that reset gives it, 15.`,
  ];
}

/** What the vector table holds for an exception. */
export function describeVector(scene: Scene, vector: number): string {
  const { chip } = scene;
  const handler = readVector(chip, vector);
  const entry = `vector ${vector}, at ${hex(chip.cpu.getRegister('vbr') + 4 * vector)},`;
  if (handler === null) return `${entry} is outside memory, so VBR may be wrong`;
  if (handler === 0) return `${entry} holds 0`;
  const flaw = whyNotCode(scene, handler);
  return `${entry} holds ${codePlace(scene, handler)}${flaw ? `, which is ${flaw}` : ''}`;
}

/** For a fault on stacking a frame or on reading a vector. */
function processingCauses(scene: Scene, vector: number, fault: BusFault): string[] {
  const { cpu } = scene.chip;
  const sentence = accessSentence(scene, vector, fault);
  if (isWrite(scene, fault))
    return [sentence, ...stackFaultCauses(scene, cpu.getRegister('ssp'), fault.address)];
  return [sentence, `The vector table cannot be read. VBR is ${hex(cpu.getRegister('vbr'))}.`];
}

function fetchFinding(scene: Scene, { exception, sp, fresh }: Incident, fault: BusFault): Finding {
  const { vector, instruction, returnPc } = exception;
  const last = instruction !== returnPc ? instruction : fresh ? scene.chip.cpu.getRegister('pcc') : undefined;
  const stray = strayCauses(scene, returnPc, sp, last);
  const near = vector === Vector.busError ? nearMiss(scene, fault) : [];
  return { ...stray, causes: [...(stray?.causes ?? [accessSentence(scene, vector, fault)]), ...near] };
}

function directFinding(scene: Scene, incident: Incident): Finding {
  const { exception, sp } = incident;
  const { fault, vector, level, instruction } = exception;
  if (level > 0) return { causes: interruptCauses(scene, exception) };
  if (fault && fault.ssw & SSW.TP) {
    const original = exceptionName({ vector: vectorIn(fault.data), level: 0 });
    return {
      causes: [`It came while the CPU was taking ${original}.`, ...processingCauses(scene, vector, fault)],
    };
  }
  if (fault && fault.ssw & SSW.IN) return fetchFinding(scene, incident, fault);
  // What data happens to do when it is run is of no interest.
  const stray = strayCauses(scene, instruction, sp);
  return (
    stray ?? { causes: fault ? operandCauses(scene, incident, fault) : instructionCauses(scene, incident) }
  );
}

export function exceptionFinding(scene: Scene, incident: Incident): Finding {
  const finding = directFinding(scene, incident);
  if (incident.exception.level > 0) return finding;
  const ruin = overrunCode(scene);
  if (ruin.length > 0) return { causes: ruin };
  return { ...finding, causes: [...new Set([...finding.causes, ...overrunVariables(scene, incident.sp)])] };
}

export function doubleFaultCauses(scene: Scene, { first, vector, second }: DoubleFault): string[] {
  const { chip } = scene;
  const sentence = accessSentence(scene, vector, second);
  if (!first) {
    if (instructionAt(scene, chip.cpu.getRegister('pcc')).op === 'rte')
      return ['RTE faulted while it reloaded a bus error frame.', sentence];
    return [resetVectorCause(scene)];
  }
  const firstCauses = exceptionFinding(scene, pendingIncident(scene, first)).causes;
  const secondCauses =
    second.ssw & SSW.IN
      ? [sentence, `Its handler cannot run: ${describeVector(scene, first.vector)}.`]
      : processingCauses(scene, vector, second);
  const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
  return [
    `First, ${exceptionName(first)}:`,
    ...indented(firstCauses),
    `Then, while the CPU was taking that, ${exceptionName({ vector, level: 0 })}:`,
    ...indented(secondCauses.filter((cause, n) => n === 0 || !firstCauses.includes(cause))),
  ];
}
